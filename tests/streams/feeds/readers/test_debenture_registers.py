from datetime import date

from msgspec.structs import replace

from apreco.schemas.events.registers import AgendaEvent, Characteristics, Remuneration
from apreco.schemas.terms.credit import Nominal
from apreco.streams.feeds.loading import Input
from tests.streams.feeds import snd_files


def test_the_register_is_read_whole_and_alike_from_snds_own_export(data, read):
    saved = Input([data / snd_files.REGISTER])
    events = {entry.event.id: entry.event for entry in saved.entries()}
    assert saved.remarks == []
    assert saved.isins["BRAALMDBS017"] == {"AALM12"}
    assert events["AALM12"].facts == Characteristics(
        *("CDI", 1000, date(2024, 10, 18), date(2030, 10, 2), 1.6, 100),
        interest_months=6,
        first_interest=date(2025, 4, 2),
        amortises="balance",
        amortisation_months=6,
        first_amortisation=date(2027, 10, 2),
        nominal=Nominal(date(2026, 8, 6), 1000),
        issuer="AURA ALMAS MINERACAO S.A.",
    )
    assert (events["KLBNA2"].facts.percent, events["KLBNA2"].facts.instalment) == (114.65, 33.33)
    codes = ["AALM12", "KLBNA2", "CEPEA7", "RAIZ13", "XVII11"]
    exported = read(snd_files.register(data, [*codes, "AALM12"]))  # Twice, as for two issuers.
    assert exported == [replace(events[code], as_of=date(2025, 2, 11)) for code in codes]


def test_snds_agenda_gives_each_paper_its_events_and_an_odd_row_costs_that_paper(warned):
    [event], [warning] = warned(
        snd_files.agenda(
            ("15/6/2026", "GAMA12", "Amortização", "14,2857"),
            ("15/12/2025", "GAMA12", "Juros", "6,5"),
            ("15/12/2025", "GAMA12", "Prêmio", "0,1"),
            ("15/12/2026", "GAMA12", "Vencimento", "-"),
            ("15/12/2025", "BETA12", "Juros", "6,5"),
            ("31/02/2026", "BETA12", "Amortização", "50"),
        )
    )
    assert (event.id, event.as_of) == ("GAMA12", date(2025, 2, 11))
    assert event.facts.events == (
        AgendaEvent(date(2025, 12, 15), "interest", 6.5),
        AgendaEvent(date(2026, 6, 15), "amortisation", 14.2857),
        AgendaEvent(date(2026, 12, 15), "redemption"),
    )
    assert "31/02/2026" in warning


def test_anbimas_agenda_is_read_only_whole(data, read, refusals):
    text = (data / "anbima/debenture_schedules/agenda_IOCHA7.json").read_text("utf-8-sig")
    [event] = read(text)
    assert [each.event for each in event.facts.events].count("interest") == 8
    assert AgendaEvent(date(2030, 7, 7), "redemption", 100) in event.facts.events
    assert "cut short" in refusals(text[:3000])[0]
    assert "one page" in refusals(text.replace('"total_pages":  1', '"total_pages":  2'))[0]


def test_anbimas_prices_say_what_each_paper_pays_and_to_when_it_is_priced(official):
    said = {x.id: x.facts for x in official("anbima/db/db250211.txt") if hasattr(x, "facts")}
    assert said["ALSO15"] == Remuneration("CDI", 1.43, None, date(2025, 2, 14))
    assert said["KLBNA2"] == Remuneration("CDI", None, 114.65, date(2029, 3, 19))
    assert said["VALE48"] == Remuneration("IPCA", 6.78, None, date(2029, 1, 15))
