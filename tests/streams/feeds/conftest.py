"""Fixtures that write a file and load it, and a synthetic sample of each layout."""

import pytest

from apreco.schemas.events import Quote
from apreco.streams.feeds import Input, InputError, load


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in the working folder, and return its relative path."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="input"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path.relative_to(tmp_path)

    return write


@pytest.fixture
def read(write):
    """The events of a file with this content."""
    return lambda content, name="input": [event for event, _ in load([write(content, name)])]


@pytest.fixture
def refusals(write):
    """The problems of a file with this content, which must be refused."""

    def refusals(content, name="input"):
        with pytest.raises(InputError) as refused:
            load([write(content, name)])
        return refused.value.problems

    return refusals


@pytest.fixture
def warned(write):
    """The events and the warnings of a file with this content."""

    def warned(content, name="input"):
        files = Input([write(content, name)])
        return [event for event, _ in files.entries()], files.remarks

    return warned


@pytest.fixture(scope="session")
def figures():
    """The quotes among some events, as {symbol: {field: value}}."""

    def figures(events):
        by_symbol = {}
        for quote in (event for event in events if isinstance(event, Quote)):
            assert quote.field not in by_symbol.setdefault(quote.symbol, {}), quote
            by_symbol[quote.symbol][quote.field] = quote.value
        return by_symbol

    return figures


@pytest.fixture(scope="session")
def official(data):
    """The events of an official file."""
    return lambda name: [event for event, _ in load([data / name])]


def _cotahist_record(ticker, market, name, last, isin, strike=0, expiry="99991231", factor=1):
    return (
        f"012026020602{ticker:12}{market}{name:12}{'ON':13}R$  {0:039}{last - 1:013}{last:013}"
        f"{0:026}{7:05}{0:036}{strike:013}0{expiry}{factor:07}{0:013}{isin}100\n"
    )


def _price_record(day, symbol, attributes):
    return (
        f"<BizGrp><PricRpt><TradDt><Dt>{day}</Dt></TradDt><SctyId><TckrSymb>{symbol}</TckrSymb>"
        f"</SctyId><FinInstrmAttrbts>{attributes}</FinInstrmAttrbts></PricRpt></BizGrp>\n"
    )


def _swap_record(code, calendar_days, business_days, rate):
    return f"0000010010120260206T1{code:20}{calendar_days:05}{business_days:05}{rate:+015}F00001\n"


def _indicator_record(day, code, value, decimals):
    return f"00000100101{day}{code:27}{value:+025}{decimals:02}{'':36}\n"


SYNTHETIC = {
    "taxa_swap": (
        _swap_record("DOL", 3, 1, -1245100000)
        + _swap_record("PRE", 3, 1, 149000000)
        + _swap_record("PRE", 31, 19, 148000000)
        + _swap_record("SLP", 3, 1, 150000000)
    ),
    "indic": (
        _indicator_record("20260205", "RTDI1", 1490, 2)
        + _indicator_record("20260206", "RTTR 05", 1700, 4)
        + _indicator_record("20260206", "BVIBOVESPA", 180000, 0)
    ),
    "cri_cra": (
        "Data de Referência;Código;Índice / Correção;Taxa Indicativa;PU;Duration\n"
        "06/02/2026;26A0000001;101% do DI;100,9655;1010,0416;855\n"
        "06/02/2026;CRA026000A1;IPCA + 7%;;986,4953;1126\n"
    ),
    "ettj": (
        "06/02/2026;Beta 1;Beta 2;Beta 3;Beta 4;Lambda 1;Lambda 2\n"
        "PREFIXADOS;0,135;0;0;0;1,1;0,3\nIPCA;7,5E-02;0;0;0;1,5;0,5\n\n"
        "ETTJ Inflação Implicita (IPCA)\nVertices;ETTJ IPCA;ETTJ PREF;Inflação Implícita\n"
        "126;7,5000;13,5000;5,5813\n3.024;7,5000;;\n\n"
        "PREFIXADOS (CIRCULAR 3.361)\nVertices;Taxa (%a.a.)\n21;13,5000\n"
    ),
    "intraday_ettj": (
        "ETTJ PREFIXADOS (%a.a./252)\n06/02/2026\nVertices;Fechamento D -1;D0\n21;14,3316;14,3572\n"
        "\nETTJ IPCA (%a.a./252)\n06/02/2026\nVertices;Fechamento D -1;D0\n1.008;7,9110;7,9217\n"
    ),
    "ima": (
        "0@Amostra sintética\n1@06/02/2026@IRF-M@100,5@0,1@0,2@0,3@0,4\n"
        "2@Data de Referência@Títulos@Data de Vencimento@Taxa Indicativa (% a.a.)@PU (R$)@PMR\n"
        "2@06/02/2026@LTN@01/01/2027@13,5000@900,123456@329\n"
    ),
    "calls": (
        "Data referência : 06/02/2026\n"
        "Título;Vencimento;Provedor;Horário;Oferta Compra;Oferta Venda;Lote\n"
        "LTN   ;01/01/2027;ANBIMA 12H;;13,5100;13,4900;P\n"
        "LTN   ;01/01/2027;CALL;09:10:00;13,52;;P\n"
    ),
    "otc": (
        "Codigo IF;Quantidade Negociada;Preco Negocio;Horario Negocio;Data Negocio;"
        "Cod. Identificador do Negocio;Situacao Negocio\n"
        "AAAA11;288;1032,755071;19:11:58;06/02/2026;#1;Confirmado\n"
        "AAAA11;,9;1032,5;09:00:00;06/02/2026;#2;Cancelado\n"
    ),
    "tesouro_direto": (
        "Tipo Titulo;Data Vencimento;Data Base;Taxa Compra Manha;Taxa Venda Manha;"
        "PU Compra Manha;PU Venda Manha;PU Base Manha\n"
        "Tesouro Prefixado;01/01/2027;06/02/2026;13,44;13,56;900,50;899,20;899,20\n"
    ),
    "sgs_site": (
        "Data;12 - Taxa de juros - CDI - % a.d.;1 - Dólar americano (venda)\n"
        "05/02/2026;0,055131;5,2500\n06/02/2026;-;5,2600\nFonte;Cetip;Sisbacen\n"
    ),
    "book": (
        "fund,instrument,quantity,date\n"
        "Ações Já,LTN-2032-01-01,1500,2026-02-06\n"
        "F2,PETR4,-12345.5,2026-02-13\n"
    ),
    "fixings": (
        "series,date,value,published\nIGPM,2026-01-01,1120.999,2026-01-29\nCDI,2026-02-05,14.9,\n"
    ),
    "quotes": (
        "Data;Ativo;Taxa (% a.a.);Preço;Hora\n"
        "06-fev-26;ltn 01/01/2032;13,5%;;\n46059;petr4;;R$ 1.030,15;10:30\n"
    ),
    "credit_terms": (
        "id,indexer,percent,face,start,maturity,event_date,event,value\n"
        "Crédito,CDI,110,1000,2025-06-02,2027-06-02,2026-06-02,interest,\n"
    ),
    "option_terms": (
        "id,underlying,right,strike,expiry,style\nAAAAC30,AAAA3,call,29.87,2026-03-20,american\n"
    ),
    "ipeadata": (
        '{"value":[\n{"SERCODIGO":"IGP12_IGPM12","VALDATA":"2026-01-01T00:00:00-03:00",'
        '"VALVALOR":1120.999}]}\n'
    ),
    "events": (
        '{"type":"position","fund":"Ações","instrument":"PETR4","quantity":1500}\n'
        '{"type":"quote","time":"2026-02-06T10:00:00-03:00","symbol":"A","field":"price",'
        '"value":1}\n'
    ),
    "ms": (
        "Amostra sintética\n\n"
        "Titulo@Data Referencia@Data Vencimento@Tx. Indicativas@PU@Criterio\n"
        "LTN@20260206@20270101@13,5@900,123456@Calculado\n"
        "LFT@20260206@20280301@-1,5E-02@18000,532@Calculado\n"
    ),
    "vna": (
        "Amostra sintética\nData de Referência :  06/02/2026\n\n"
        "Titulo;Código Selic;VNA;Índice;Ref;Válido a partir de\n"
        "NTN-B;760199;4.500,123456;0,33;P;27/01/2026\n"
        "NTN-B;760100;4.500,123456;0,33;P;27/01/2026\n"
        "NTN-C;770100;6.400,5;0,11;P;03/02/2026\n"
        "LFT;210100;18.000,25;14,9\n"
    ),
    "price_report": (
        '<?xml version="1.0"?>\n'
        "<Document><TtlNbOfMsg>3</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp>\n"
        + _price_record("2026-02-09", "BGIG26", "<AdjstdQt>301</AdjstdQt>")
        + _price_record("2026-02-06", "BGIG26", "<AdjstdQt>300.5</AdjstdQt>")
        + _price_record("2026-02-06", "DI1F27", "<LastPric>13.7</LastPric>")
        + "</Document>\n"
    ),
    "cotahist": (
        "00COTAHIST.2026BOVESPA 20260206\n"
        + _cotahist_record("AAAAX1", "070", "AAAA  FM", 150, "BRAAAAACNOR0", 3000, "20260320")
        + _cotahist_record("BBBBA1", "080", "BBBBE", 25, "BRBBBBACNOR0", 999, "20260417")
        + _cotahist_record("AAAA3", "010", "AAAA", 3015, "BRAAAAACNOR0")
        + _cotahist_record("AAAA3F", "020", "AAAA", 3016, "BRAAAAACNOR0")
        + _cotahist_record("CCCC11", "010", "CCCC", 87, "BRCCCCCTF000", factor=1000)
        + "99COTAHIST.2026BOVESPA 2026020600000000007\n"
    ),
    "neg": (
        "RH NEG 2016-01-04 2016-01-04 000000004\n"
        f"2016-01-04;AAAAA1  ;0000000010; 0003.590000;000100;14:52:38.794;1{';0' * 11}\n"
        f"2016-01-04;AAAAA1  ;0000000020; 0003.600000;000200;14:52:39.000;2{';0' * 11}\n"
        "RT NEG 2016-01-04 2016-01-04 000000004\n"
    ),
    "negocios": (
        "CodigoInstrumento;AcaoAtualizacao;PrecoNegocio;QuantidadeNegociada;HoraFechamento;"
        "CodigoIdentificadorNegocio;DataNegocio;CodigoParticipanteVendedor\n"
        "DI1F27;0;13,700;50;90000017;10;2026-02-06;3\n"
        "DI1F27;2;13,700;50;100000000;10;2026-02-06;3\n"
    ),
    "instruments": (
        "Status do Arquivo: Final\n"
        "RptDt;TckrSymb;Asst;SctyCtgyNm;XprtnDt;OptnTp;ExrcPric;OptnStyle\n"
        "2026-02-06;AAAAC30;AAAA3;OPTION ON EQUITIES;2026-03-20;Call;29,87;AMER\n"
        "2026-02-06;IBOVO150;IBOV11;OPTION ON INDEX;2026-03-18;Put;150000;EURO\n"
    ),
    "trade_information": (
        "Status do Arquivo: Final\n"
        "RptDt;TckrSymb;SgmtNm;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;RefPric;TradQty;"
        "FinInstrmQty;NtlFinVol\n"
        "2026-02-06;AAAA3;CASH;30,1;30,15;;;;12;100;3010\n"
    ),
}


@pytest.fixture
def synthetic():
    """A small made-up file of each layout, as text."""
    return SYNTHETIC


@pytest.fixture(params=SYNTHETIC)
def layout(request):
    return request.param


NAMED = {
    "db260206.txt": (
        "Amostra sintética\n\nCódigo@Repac./  Venc.@Índice/ Correção@Taxa Indicativa@PU@Duration\n"
        "AAAA11@15/09/2028@110% do DI@123,8621@N/D@N/D\n"
        "BBBB12@15/09/2030@DI + 1,6@1,5@1003,25@700\n"
    ),
    "sgs12.json": (
        '[\n{"data":"05/02/2026","valor":"0.055131"},\n{"data":"06/02/2026","valor":"0.054266"}]'
    ),
    "bcdata.sgs.1178.csv": '"data";"valor"\n"05/02/2026";"14,90"\n"06/02/2026";"14,65"\n',
}


@pytest.fixture
def named():
    """Made-up files of the layouts that cannot be read without their names, by name."""
    return NAMED
