"""Each product's sources, best first (BNY 7.1.3 and 7.2.3)."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from apreco.pricers.conventions.rounding import cut_decimal, decimal_of
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import Market, Missing
from apreco.pricers.products.credit import evidence, special, spreads
from apreco.pricers.products.credit.evidence import TIERS, Seen, Today
from apreco.pricers.products.credit.flows import curve_of, projects_on_curve
from apreco.pricers.products.credit.model import Level, Paper, basis, contract_level, price_at
from apreco.pricers.products.credit.par import ParOn
from apreco.schemas.terms import Credit

_Find = Callable[[Paper, Market], Seen]
_Source = tuple[str, int, _Find]


def basis_of(seen: Seen, paper: Paper, market: Market) -> Basis:
    found = basis(paper, market, seen.level, seen.fresh_until)
    return found._replace(estimated=found.estimated or seen.note) if seen.note else found


def _published(paper: Paper, market: Market, as_price: bool) -> Seen:
    seen = market.get(Today(paper.id)).published
    if seen is None and not as_price:
        raise Missing(f"no published rate or price for {paper.id} on {market.date}")
    if seen is None or (seen.level.given == "price") != as_price:
        raise Missing
    return seen


def _early_redemption(paper: Paper, market: Market) -> Seen:
    if not paper.terms.early_redemption:
        raise Missing
    return Seen(contract_level(paper.terms, market.date), market.date)


def _thin_pool(paper: Paper, market: Market) -> Seen:
    if not (pool := market.get(Today(paper.id)).pool):
        raise Missing
    return evidence.pool_median(paper, pool, market)


def _last_seen(paper: Paper, market: Market) -> Seen:
    kept = evidence.remembered(paper, market)
    tiers = TIERS if market.policy.credit.consensus == "median" else ()
    found = [kept[kind] for kind in ("published", "consensus", "pool", *tiers) if kind in kept]
    if not found:
        raise Missing
    return max(found, key=lambda each: each.day)


def _trustee(paper: Paper, market: Market) -> Seen:
    seen = market.get(Today(paper.id)).trustee
    seen = seen or evidence.remembered(paper, market).get("trustee")
    if seen is None:
        raise Missing
    return seen


def _purchase(paper: Paper, market: Market) -> Seen:
    """Par needs no curve, so it must not stand in for market terms that only lack theirs."""
    today = market.get(Today(paper.id))
    has_market = today.pool or today.trades or evidence.remembered(paper, market)
    if (has_market or paper.terms.proxy) and projects_on_curve(paper.terms, market.date):
        market.watch(curve_of(paper.terms))
    return spreads.from_purchase(paper, market)


def _plain(find: _Find, paper: Paper, market: Market) -> Basis:
    return basis_of(find(paper, market), paper, market)


def _unless_published(find: _Find, paper: Paper, market: Market) -> Basis:
    """Published terms that cannot be priced leave no price: a worse source would hide that."""
    if market.get(Today(paper.id)).published:
        raise Missing
    return _plain(find, paper, market)


def _guaranteed(paper: Paper, market: Market) -> Seen:
    """A DPGE's covered part takes the lower of its contract's rate and the consensus."""
    contract = Seen(contract_level(paper.terms, market.date), market.date)
    with suppress(Missing):
        seen = spreads.consensus(paper, market)
        if price_at(paper, seen.level, market) > price_at(paper, contract.level, market):
            return seen
    return contract


def _covered_share(paper: Paper, market: Market) -> float:
    owed = market.get(ParOn(paper.terms, market.date)).pu * paper.terms.units
    cap = market.policy.credit.dpge_guarantee
    return 1.0 if owed <= cap else cap / owed


def _wholly_guaranteed(paper: Paper, market: Market) -> Seen:
    if _covered_share(paper, market) < 1:
        raise Missing
    return _guaranteed(paper, market)


def _partly_guaranteed(find: _Find, paper: Paper, market: Market) -> Seen:
    """What the guarantee leaves out is priced as the issuer's LF."""
    share, rest = _covered_share(paper, market), find(paper, market)
    covered = price_at(paper, _guaranteed(paper, market).level, market)
    pu = share * covered + (1 - share) * price_at(paper, rest.level, market)
    cut = float(cut_decimal(decimal_of(round(pu, 10)), paper.terms.decimals))
    note = market.get(ParOn(paper.terms, market.date)).estimated or rest.note
    return rest._replace(level=Level("price", cut), note=note)


def _waterfall(*sources: _Source) -> Sequence[Rung[Credit]]:
    return (
        Rung("published_pu", 1, partial(_plain, partial(_published, as_price=True))),
        Rung("own_rate", 1, partial(_plain, partial(_published, as_price=False))),
        *(Rung(name, level, partial(_unless_published, find)) for name, level, find in sources),
    )


_S_CLAUSE: _Source = ("early_redemption", 2, _early_redemption)
_PREVIOUS: _Source = ("last_published", 2, spreads.last_published)
_CONSENSUS: _Source = ("consensus", 2, spreads.consensus)
_MATRIX: _Source = ("issuer_matrix", 2, spreads.from_matrix)
_PROXY: _Source = ("proxy", 2, spreads.from_proxy)
_BAND: _Source = ("rate_band", 3, spreads.from_band)
_THIN: tuple[_Source, ...] = (("thin_pool", 3, _thin_pool), ("last_seen", 3, _last_seen))
_TRUSTEE: _Source = ("trustee_price", 3, _trustee)
_PURCHASE: _Source = ("purchase_rate", 3, _purchase)

_BANK_SOURCES = (_PREVIOUS, _CONSENSUS, _MATRIX, _PROXY, _BAND, *_THIN, _PURCHASE)
_BANK = _waterfall(_S_CLAUSE, *_BANK_SOURCES)
_SUBORDINATED = _waterfall(_S_CLAUSE, _PREVIOUS, _CONSENSUS, _MATRIX, _PROXY, *_THIN, _PURCHASE)
_CORPORATE = _waterfall(
    _S_CLAUSE, _PREVIOUS, _CONSENSUS, _MATRIX, _PROXY, _BAND, *_THIN, _TRUSTEE, _PURCHASE
)
DEBENTURE = _waterfall(
    _S_CLAUSE, _PREVIOUS, _CONSENSUS, _PROXY, _MATRIX, _BAND, *_THIN, _TRUSTEE, _PURCHASE
)
_BY_PRODUCT: dict[str | None, Sequence[Rung[Credit]]] = {
    **dict.fromkeys(("CDB", "LC", "LCA", "LCI", "LIG", "LF"), _BANK),
    **dict.fromkeys(("CDBS", "LFS", "LFSN"), _SUBORDINATED),
    "RDB": _waterfall(_S_CLAUSE, _PURCHASE),
    "DPGE": _waterfall(
        _S_CLAUSE,
        ("guaranteed", 2, _wholly_guaranteed),
        *(
            (f"guaranteed_and_{name}", level, partial(_partly_guaranteed, find))
            for name, level, find in _BANK_SOURCES
        ),
    ),
    "LFSC": _waterfall(_PREVIOUS, _MATRIX, _CONSENSUS, _PROXY, *_THIN, _PURCHASE),
    "REPO": _waterfall(
        _S_CLAUSE,
        ("contract_rate", 2, special.repo_contract),
        ("issuer_matrix", 2, special.repo_on_matrix),
        ("trade_spread", 2, special.repo_at_trade_spread),
        _PURCHASE,
    ),
    "TDA": _waterfall(
        _PREVIOUS,
        _CONSENSUS,
        ("liquidity_spread", 3, special.tda_liquidity_spread),
        *_THIN,
        ("risk_free", 3, special.tda_risk_free),
        _PURCHASE,
    ),
    "DEBENTURE": DEBENTURE,
}


def waterfall_of(terms: Credit) -> Sequence[Rung[Credit]]:
    return _BY_PRODUCT.get(terms.product, _CORPORATE)
