"""The workers' consumer group, in which all must run the same agents.

Only the group's leader runs control and valuation, and any member may come to lead.
"""

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from apreco.streams.agents.settings import Settings
from apreco.streams.log.base import LogError, LogUnavailable

_CLIENT = "apreco-agents-"


def group_of(settings: Settings) -> str:
    return f"{settings.prefix}apreco-{_agents(settings)[0]}"


def client_of(settings: Settings) -> str:
    """The broker shows it to the other members."""
    return _CLIENT + "-".join(_agents(settings))


async def check_members(settings: Settings) -> None:
    """Call it on joining: by then the members that have died are out of the group."""
    own, group = client_of(settings), group_of(settings)
    if others := sorted(x for x in await _clients(settings) if x.startswith(_CLIENT) and x != own):
        theirs, ours = (x.removeprefix(_CLIENT).replace("-", ",") for x in (others[0], own))
        raise LogError(
            f"the group {group} has a worker with --agents {theirs}, and this one has {ours}, so "
            f"an agent could run nowhere. Give it --agents {theirs}, or stop the others first"
        )


def _agents(settings: Settings) -> list[str]:
    runs = {"pricing": settings.prices, "control": settings.controls, "valuation": settings.values}
    return [name for name, is_run in runs.items() if is_run]


async def _clients(settings: Settings) -> set[str]:
    options = settings.security.client_options()
    admin = AIOKafkaAdminClient(bootstrap_servers=settings.broker, **options)
    try:
        await admin.start()
        [answer] = await admin.describe_consumer_groups([group_of(settings)])
    except (KafkaError, OSError) as error:
        raise LogUnavailable(f"Kafka does not describe {group_of(settings)}: {error!r}") from error
    finally:
        await admin.close()
    return {each["client_id"] for x in answer.to_object()["groups"] for each in x["members"]}
