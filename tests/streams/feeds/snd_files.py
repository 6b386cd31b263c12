"""SND's own exports, laid out as open projects that read them report. No real one is at hand."""

import csv
import gzip

REGISTER = "snd/terms/Debentures_caracteristicas_20260806.csv.gz"


def _export(title, rows):
    lines = [f"{title} - Gerado em 11/02/2025 09:30:00", "", *map("\t".join, rows)]
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def register(data, codes):
    """Real rows, with tabs, padded names and a column that is named twice."""
    with gzip.open(data / REGISTER, "rt", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    header = [f" {name.removesuffix(' 2')}  " for name in header]
    rows = [[row[0].ljust(10), *row[1:]] for code in codes for row in rows if row[0] == code]
    return _export("Características das Debêntures", [header, *rows])


def agenda(*events, kind="VNA VAR/UNIF"):
    """Synthetic, from each event's date, code, name and rate."""
    header = ["Data do Evento", "Data do Pagamento", "Emissor", "Ativo", "Evento", "Tipo"]
    rows = [[day, day, "ACME", code, name, kind * 2, rate, "-"] for day, code, name, rate in events]
    return _export("Agenda de Eventos", [[*header, "Taxa/Percentual", "Liquidação"], *rows])
