"""What the closing workbook says, in English and in Portuguese."""

from apreco.schemas.base import Language
from apreco.streams import portuguese

_WORDS = {
    "title": ("apreco closing report", "Relatório de fechamento do apreco"),
    "stamp": (
        "Close of {0:%Y-%m-%d}, revision {1}. Amounts are in reais.",
        "Fechamento de {0:%d/%m/%Y}, revisão {1}. Valores em reais.",
    ),
    "counts": (
        "Funds: {0}. Exceptions: {1}. Open alerts: {2}. Overridden prices: {3}.",
        "Fundos: {0}. Exceções: {1}. Alertas em aberto: {2}. Preços manuais: {3}.",
    ),
    "date_format": ("yyyy-mm-dd", "dd/mm/yyyy"),
    "none": ("None in this close.", "Nada neste fechamento."),
    "yes": ("yes", "sim"),
    # Sheets.
    "summary": ("Summary", "Resumo"),
    "composition": ("Composition", "Composição"),
    "holdings": ("Holdings", "Carteira"),
    "exceptions": ("Exceptions", "Exceções"),
    "alerts": ("Alerts", "Alertas"),
    "overrides": ("Overrides", "Preços manuais"),
    "payments": ("Payments", "Pagamentos"),
    "changes": ("Revised prices", "Preços revistos"),
    "close": ("Close", "Fechamento"),
    # Funds.
    "fund": ("Fund", "Fundo"),
    "status": ("Status", "Situação"),
    "complete": ("Complete", "Completo"),
    "incomplete": ("Incomplete: {0} with no value", "Incompleto: {0} sem valor"),
    "partial_pnl": ("P&L leaves out {0}", "Resultado não inclui {0}"),
    "has_stale": ("Has stale prices", "Tem preços defasados"),
    "net_assets": ("Net assets", "Patrimônio líquido"),
    "quotas": ("Number of quotas", "Quantidade de cotas"),
    "quota": ("Quota", "Valor da cota"),
    "opening_quota": ("Next opening quota", "Próxima cota de abertura"),
    "pnl": ("Day's P&L", "Resultado do dia"),
    "cause.carry": ("of which carry", "por carrego"),
    "cause.rates": ("of which rates", "por juros"),
    "cause.spread": ("of which spread", "por spread"),
    "cause.spot": ("of which spot", "por preço à vista"),
    "cause.volatility": ("of which volatility", "por volatilidade"),
    "cause.fx": ("of which FX", "por câmbio"),
    "cause.trading": ("of which trading", "por negociação"),
    "class.": ("No terms", "Sem cadastro"),
    "class.cash": ("Cash", "Caixa"),
    "class.equity": ("Equities", "Ações"),
    "class.fixed_income": ("Fixed income", "Renda fixa"),
    "class.fund": ("Fund quotas", "Cotas de fundos"),
    "class.future": ("Futures", "Futuros"),
    "class.option": ("Options", "Opções"),
    "class.receivable": ("Receivables", "Valores a receber"),
    "class.swap": ("Swaps and forwards", "Swaps e termos"),
    "level.": ("No level", "Sem nível"),
    "level.1": ("Level 1", "Nível 1"),
    "level.2": ("Level 2", "Nível 2"),
    "level.3": ("Level 3", "Nível 3"),
    "level.cost": ("At cost", "Na curva"),
    "stale_value": ("On stale prices", "Com preços defasados"),
    "provision": ("Provision", "Provisão"),
    "market_value": ("Value at market", "Valor a mercado"),
    "dv01": ("DV01", "DV01"),
    "spread_dv01": ("Spread DV01", "DV01 de spread"),
    "risk_unknown": ("Risk leaves out", "Risco não inclui"),
    "delta": ("Delta", "Delta"),
    # Holdings and prices.
    "instrument": ("Instrument", "Ativo"),
    "lot": ("Lot", "Lote"),
    "class": ("Class", "Classe"),
    "issuer": ("Issuer", "Emissor"),
    "quantity": ("Quantity", "Quantidade"),
    "owed": ("of which owed", "da qual a receber"),
    "unit_value": ("Unit value", "Valor unitário"),
    "pu": ("PU", "PU"),
    "rate": ("Rate, %", "Taxa, %"),
    "vol": ("Volatility, %", "Volatilidade, %"),
    "value": ("Value", "Valor"),
    "share": ("% of net assets", "% do patrimônio"),
    "arrears": ("In arrears", "Em atraso"),
    "source": ("Source", "Fonte"),
    "level": ("Fair-value level", "Nível de valor justo"),
    "stale": ("Stale", "Defasado"),
    "before": ("PU before", "PU anterior"),
    "after": ("PU now", "PU atual"),
    "source_before": ("Source before", "Fonte anterior"),
    "source_after": ("Source now", "Fonte atual"),
    # Exceptions.
    "exception": ("Exception", "Exceção"),
    "detail": ("Detail", "Detalhe"),
    "exception.no_value": ("No value", "Sem valor"),
    "exception.no_opening": ("No opening price", "Sem preço de abertura"),
    "exception.payment": ("Unknown payment", "Pagamento desconhecido"),
    "exception.stale": ("Stale price", "Preço defasado"),
    "exception.estimated": ("Estimated input", "Insumo estimado"),
    "exception.provision": ("Provision or arrears", "Provisão ou atraso"),
    "exception.no_pnl": ("Left out of P&L", "Fora do resultado"),
    "exception.not_held": ("No price, and not held", "Sem preço, fora das carteiras"),
    # Alerts and overrides.
    "severity": ("Severity", "Gravidade"),
    "critical": ("Critical", "Crítico"),
    "warning": ("Warning", "Atenção"),
    "info": ("Information", "Informativo"),
    "open": ("Open", "Em aberto"),
    "resolved": ("Resolved", "Resolvido"),
    "rule": ("Rule", "Regra"),
    "subject": ("Subject", "Objeto"),
    "at_stake": ("At stake", "Em jogo"),
    "funds": ("Funds", "Fundos"),
    "message": ("Message", "Mensagem"),
    "author": ("Author", "Autor"),
    "reason": ("Reason", "Motivo"),
    "expiry": ("In force until", "Vigente até"),
    "held": ("Value held", "Valor em carteira"),
    # Payments.
    "due": ("Due", "Data"),
    "kind": ("Kind", "Evento"),
    "per_unit": ("Per unit", "Por unidade"),
    "kind.adjustment": ("adjustment", "ajuste"),
    "kind.amortisation": ("amortisation", "amortização"),
    "kind.coupon": ("coupon", "cupom"),
    "kind.dividend": ("dividend", "provento"),
    "kind.exercise": ("exercise", "exercício"),
    "kind.fee": ("fee", "remuneração"),
    "kind.final_adjustment": ("final adjustment", "ajuste final"),
    "kind.interest": ("interest", "juros"),
    "kind.payment": ("payment", "pagamento"),
    "kind.payoff": ("payoff", "liquidação"),
    "kind.purchase": ("purchase", "compra"),
    "kind.redemption": ("redemption", "resgate"),
    "kind.settlement": ("settlement", "liquidação"),
    # The close.
    "item": ("Item", "Item"),
    "date": ("Date", "Data"),
    "revision": ("Revision", "Revisão"),
    "time": ("Cut-off, in São Paulo", "Horário de corte, em São Paulo"),
    "marks": ("Instruments priced", "Ativos com preço"),
    "unpriced": ("Instruments with no price", "Ativos sem preço"),
    "digest": ("Digest of the prices", "Hash dos preços"),
    "book_digest": ("Digest of the book", "Hash das carteiras"),
    "previous": ("Chain digest of the close before", "Hash encadeado do fechamento anterior"),
    "chain_digest": ("Chain digest", "Hash encadeado"),
    "apreco": ("Version of apreco", "Versão do apreco"),
    "edition": ("Edition of the methods", "Edição dos métodos"),
    "libraries": ("Libraries", "Bibliotecas"),
}


class Words:
    def __init__(self, language: Language) -> None:
        self._is_portuguese = language == "pt"

    def __call__(self, key: str, *values: object) -> str:
        return _WORDS[key][self._is_portuguese].format(*values)

    def name(self, group: str, code: str) -> str:
        """A code that has no words here, such as a new product's, is shown as it is."""
        return self(key) if (key := f"{group}.{code}") in _WORDS else code

    def prose(self, text: str | None) -> str | None:
        """What the engine wrote, and never what a user did."""
        return portuguese.translate(text) if text and self._is_portuguese else text

    def source(self, source: str | None) -> str | None:
        return portuguese.source_title(source) if source and self._is_portuguese else source

    def rule(self, rule: str) -> str:
        return portuguese.rule_title(rule, self._is_portuguese)
