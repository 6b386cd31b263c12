"""Builders of synthetic position files, in both of ANBIMA's versions."""

FUND = "11222333000181"


def element(tag, *children, **fields):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<{tag}>{inner}{''.join(children)}</{tag}>"


def nested(path, *content):
    text = "".join(map(str, content))
    for tag in reversed(path.split("/")):
        text = element(tag, text)
    return text


def version_4(*sections, **header):
    header = {"cnpj": FUND, "dtposicao": 20260206, "quantidade": 1000} | header
    return nested("arquivoposicao_4_01/fundo", "\n".join([element("header", **header), *sections]))


def security(tag, code, units, price, *children, **more):
    fields = {"codativo": code, "qtdisponivel": units, "puposicao": price}
    fields |= {"isin": "*" * 12, "caracteristica": "N", "classeoperacao": "C"}
    return element(tag, *children, **fields | more)


def share(code, units, price, **more):
    return security("acoes", code, units, price, **more)


def ltn(units, price, *children, **more):
    return security("titpublico", 100000, units, price, *children, dtvencimento=20320101, **more)


def _identified(codes, isin=""):
    others = (element("OthrId", nested("Tp/Prtry", kind), Id=code) for kind, code in codes)
    return element("FinInstrmId", *others, ISIN=isin)


def _units(units):
    side = "SHOR" if units < 0 else "LONG"
    return element("AggtBal", nested("Qty/Qty/Qty/Unit", abs(units)), ShrtLngInd=side)


def _priced(kind, price):
    return element("PricDtls", nested("Tp/Cd", kind), nested("Val/Amt", price))


def _signed(path, amount):
    return nested(path, nested("Amt", abs(amount)), nested("Sgn", str(amount >= 0).lower()))


def holding(kind, units, price, value, *more, isin="", **codes):
    return element(
        "BalForSubAcct",
        _identified([*(("TABELA NIVEL 1", x) for x in kind.split()), *codes.items()], isin),
        _units(units),
        _priced("MRKT", price),
        _signed("AcctBaseCcyAmts/HldgVal", value),
        *more,
    )


def balance(kind, amount, *details):
    parts = (nested("AddtlBalBrkdwnDtls/Qty/Qty/FaceAmt", each) for each in details)
    kind, amount = nested("SubBalTp/Prtry/Id", kind), nested("Qty/Qty/FaceAmt", amount)
    return element("BalBrkdwn", kind, amount, *parts)


def version_5(holdings, net_assets, balances=(), more=""):
    fund = _identified([("CNPJCLASSE", FUND)]), _units(1000), _priced("NAVL", net_assets / 1000)
    return nested(
        "PosicaoAtivosCarteira/BsnsMsg/Document/SctiesBalAcctgRpt",
        more,
        nested("StmtGnlDtls/StmtDtTm/Dt", "2026-02-06"),
        element("BalForAcct", *fund, *balances),
        element("SubAcctDtls", "\n".join(["", *holdings])),
        _signed("AcctBaseCcyTtlAmts/TtlHldgsValOfStmt", net_assets),
    )
