"""What the words of headings and status cells mean, in the languages in which such files are mostly kept."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Meaning = Literal["failed", "exact", "left", "interval", "running", "yes", "no", "missing"]

# A heading is understood word by word. Words are written as `words` leaves them: in lower case, without accents.
_CONCEPTS = {
    "time": """time times age ages life lives lifetime lifetimes lifespan duration runtime uptime usage elapsed
        tenure tbf tte tos tsn csn t odometer odo meter mileage distance exposure zeit dauer alter lebensdauer
        laufzeit laufleistung temps duree vie tiempo duracion edad vida kilometraje kilometrage tempo duracao
        idade durata eta tijd leeftijd levensduur czas время наработка 时间 寿命 時間 시간""",
    "unit": """hours hour hrs hr h days day weeks week wks months month mos years year yrs yr minutes minute
        mins seconds second secs sec ms cycles cycle cyc kcycles megacycles miles mile mi km kms kilometers
        kilometres revolutions revs operations ops actuations starts landings flights rounds shots period
        periods stunden std tage wochen monate jahre zyklen lastwechsel heures jours semaines mois ans annees
        horas dias semanas meses anos ciclos ore giorni mesi anni cicli uren dagen godziny часы часов 小时""",
    "date": "date dates dt datetime timestamp datum fecha дата 日期 日付",
    "fail": """fail fails failed failure failures failing dead death deaths died broken broke breakdown
        defective cracked malfunction ausfall ausfalle ausgefallen panne pannes defaillance defaillances falla
        fallas fallo fallos falha falhas averia guasto guasti uitval awaria отказ отказа отказы 故障 失效 고장""",
    "return": "return returns returned claim claims",
    "event": "event events ereignis evenement evento",
    "suspended": """censored suspended suspension suspensions susp survivor survivors survived unfailed
        nonfailures runout runouts zensiert suspendiert censures censurado censurados censurato suspendido
        suspendidos suspensiones suspensao suspensoes""",
    "running": "running working operating operational surviving alive active ok intact pass passed",
    "censor": "censor censoring cens cnsr c censorship zensur zensierung censure censura",
    "status": "status zustand etat statut estado stato statu статус состояние 状态 状態 상태",
    "state": "state outcome result condition disposition reason ergebnis resultat resultado",
    "flag": "indicator ind flag code type",
    "mode": "mode modes cause causes mechanism defect fault ursache modus art causa modo",
    "count": """count counts quantity quantities qty freq frequency frequencies anzahl menge stuck stuckzahl
        haufigkeit quantite effectif cantidad frecuencia quantidade qtd quantita aantal liczba
        количество 数量 台数 個数""",
    "number": "number num no nr n # nb nombre numero nummer weight weights wt size amount",
    "units": "units items pieces pcs parts specimens devices",
    "id": "id ids identifier serial sn vin tag seriennummer serie",
    "asset": """unit asset device equipment machine system vehicle engine pump motor subject gerat einheit anlage
        maschine equipement equipo maquina equipamento""",
    "thing": "item part specimen sample component obs observation index row probe",
    "name": "name",
    "job": "order wo workorder wonum job ticket notification auftrag meldung orden",
    "entry": "entry entered truncation truncated trunc enrolled eintritt",
    "lower": "lower low lo lb min minimum left l xl tl after untere inferior",
    "upper": "upper high hi ub max maximum right u r xr tr before obere superior",
    "start": "start started begin beginning from initial tstart beginn von debut inicio desde inizio",
    "end": "end ended stop finish until final tstop exit ende bis fin hasta fine current today",
    "first": "first",
    "since": "since",
    "cumulative": "cumulative cum accumulated",
    "risk": "risk entering",
    "last": "last previous prior latest",
    "seen": "inspected inspection seen checked check good known observed tested",
    "install": """install installed installation commissioned commissioning fitted deployed startup einbau
        inbetriebnahme instalacion instalacao installazione""",
    "inservice": "inservice",
    "ship": """ship shipped shipment shipments shipping sold sale sales purchase purchased delivered delivery
        manufactured manufacture mfg built build production produced""",
    "removed": """removed removal removals withdrawn withdrawal withdrawals retired retirement replaced
        replacement decommissioned scrapped disposal disposed ausbau entnommen retirados""",
    "not": "not non never nicht",
    "other": """repair down downtime labor labour mttr mtbf mttf cost price rate per warranty temp temperature
        voltage volts stress load pressure humidity speed percent rank probability priority""",
    "label": """lot batch group subset model design site location plant supplier manufacturer vendor customer
        operator sex gender""",
    "note": "note notes comment comments remark remarks description bemerkung kommentar",
    "filler": """of in at to the on is has was a an or and s f for by total service test data value values
        bound limit interval thousands hundreds millions y yes still x de du des del la en el da do di bis zum
        der im betriebs""",
}
_CONCEPT_OF = {
    word: concept
    for concept, text in reversed(_CONCEPTS.items())
    for word in unicodedata.normalize("NFKD", text).split()
}
_PHRASES = {
    "in service": "inservice",
    "into service": "inservice",
    "out of service": "removed",
    "as of": "end",
    "to date": "end",
    "since new": "since",
    "in group": "count",
    "in state": "count",
    "on test": "risk",
    "part number": "model",
    "part no": "model",
    "test mode": "group",
    "sample size": "count",
    **dict.fromkeys(("number of", "no of", "num of", "nr of", "n of", "nombre de", "nb de", "numero de"), "count"),
    **dict.fromkeys(("fail no fail", "fail or not"), "fail suspended"),
    "up time": "uptime",
    "run time": "time",
    "run out": "runout",
    "mise en service": "install",
    "right censored": "censored",
    "right censoring": "censoring",
    "left truncated": "entry",
    "left truncation": "entry",
    "observation start": "entry",
    "start of observation": "entry",
    "s n": "sn",
    "y n": "",
    "yes no": "",
    "true false": "",
    "t f": "",
    "ttf": "time fail",
    "tts": "time suspended",
    "no fail": "not fail",
    "no failure": "not fail",
    "uncensored": "not censored",
}
_PHRASE = re.compile(rf"\b({'|'.join(_PHRASES)})\b")
# "To" heads the end of a span, except in "time to failure" and its like.
_TO = re.compile(r"^to\b(?! fail)|\bto$")
# Besides single letters, words that commonly head other things: a force in lb, a current, a bearing on the left.
_VAGUE = """lb ub lo hi low high min max minimum maximum left right after before initial final current
    no nr # nb num number nombre numero nummer weight weights wt size amount distance exposure"""

_MEANINGS: dict[Meaning, str] = {
    "failed": """f, fail, fails, failed, failure, failures, fault, faulty, dead, death, died, broken, broke, breakdown,
        defective, cracked, event, uncensored, not censored, not working, not ok, nok, ng, corrective, ausfall,
        ausgefallen, defekt, nio, panne, en panne, defaillance, defaillant, falla, fallo, fallado, averia, falha,
        falhou, guasto, defect, uitval, awaria, отказ, 故障, 失效, 고장""",
    "exact": "exact, exact failure, observed",
    "left": "left, left censored, leftcensored",
    "interval": "interval, interval censored, intervalcensored",
    "running": """s, c, suspended, suspension, suspensions, suspend, susp, censored, censor, cens, right, rc, cen,
        right censored, rightcensored, running, run, runout, run out, survived, survivor, surviving, survive, survival,
        alive, working, works, operating, operational, functioning, functional, active, in service, inservice, in use,
        in operation, ok, okay, good, healthy, intact, pass, passed, unfailed, not failed, no failure, no fail,
        nonfailure, non failure, did not fail, no event, ongoing, zensiert, suspendiert, lauft, in betrieb, intakt, io,
        nicht ausgefallen, kein ausfall, durchlaufer, censure, en service, en marche, suspendu, censurado, suspendido,
        funcionando, en servicio, operativo, suspenso, suspensao, censurato, sospeso, funzionante, in servizio,
        in bedrijf, работает, исправен, 正常, 删失, 运行, 打ち切り, 稼働中, 정상""",
    "yes": "1, true, t, yes, y, x, ja, j, wahr, oui, vrai, si, sim, verdadero, vero, waar, да, истина, 是",
    "no": "0, false, no, n, nein, falsch, non, faux, nao, falso, nee, onwaar, нет, ложь, 否",
    "missing": ", -, --, ---, *, ., na, n a, nan, nat, null, none, nil",
}
_TOTALS = re.compile(
    r"(grand |sub ?)?totals?|totale|totaal|totaux|sum|summe|gesamt|gesamtsumme|somme|suma|soma|итого|合计|合計|总计"
)
_STATISTICS = re.compile(r"mean|average|avg|median|count|n|min|max|minimum|maximum|std? ?dev|sd|mt[bt]f|mittelwert")
# Headings such as C1 and V2, which programs give to columns that have none.
_PLACEHOLDER = re.compile(r"[A-Za-z]\d+(-[TD])?")
# No heading or code needs more characters to be told from another.
_LONGEST = 200
_WORD = re.compile(r"[^\W\d_]+|#")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)")
_DEGREES = re.compile(r"(°|(?<=\d) ) ?[cf]\b")
_ACCENT = re.compile("[\u0300-\u036f]")
_WHOLE = re.compile(r"([-+]?\d+)[.,]0*(e[-+]?0+)?")


def fold(text: str) -> str:
    """Without case, accents, odd widths or extra spaces."""
    text = text[:_LONGEST]
    plain = text if text.isascii() else _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return " ".join(plain.casefold().split())


def words(text: str) -> list[str]:
    return _WORD.findall(_DEGREES.sub("", fold(_CAMEL.sub(" ", text[:_LONGEST]))))


def concepts(heading: str) -> frozenset[str]:
    """What a heading speaks of; "unknown" stands for any word that is not in the vocabulary."""
    return frozenset(concept for _, concept in terms(heading))


def terms(heading: str) -> tuple[tuple[str, str], ...]:
    """The words of a heading that say anything, each with its concept."""
    return _terms(heading[:_LONGEST])


@lru_cache(maxsize=4096)
def _terms(heading: str) -> tuple[tuple[str, str], ...]:
    if is_placeholder(heading):
        return ((heading, "unknown"),)
    text = _TO.sub("end", _PHRASE.sub(lambda phrase: _PHRASES[phrase[0]], " ".join(words(heading))))
    return tuple((word, concept) for word in text.split() for concept in _concepts_of(word) if concept != "filler")


def is_placeholder(heading: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(heading))


def is_vague(word: str) -> bool:
    return len(word) == 1 or word in _VAGUE.split()


def _concepts_of(word: str) -> tuple[str, ...]:
    """A word may be two run together, as in INSTALLDATE or Betriebsstunden."""
    if word in _CONCEPT_OF:
        return (_CONCEPT_OF[word],)
    if word.endswith("s") and _CONCEPT_OF.get(word[:-1]) in ("asset", "thing"):
        return ("units",)
    shortest = 3 if word.isascii() else 2
    for cut in range(shortest, min(len(word), 20) - 1):
        head, tail = word[:cut], word[cut:]
        first = _CONCEPT_OF.get(head) or _CONCEPT_OF.get(head.removesuffix("s"))
        if first and tail in _CONCEPT_OF and (len(tail) >= shortest or tail in ("id", "no", "nr")):
            return first, _CONCEPT_OF[tail]
    return ("unknown", "time") if word.endswith("time") else ("unknown",)


def is_known(heading: str) -> bool:
    """Whether a cell reads like the heading of a column of life data, and not like a sentence."""
    return len(heading) <= 80 and len(heading.split()) <= 8 and bool(concepts(heading) - {"unknown", "not"})


def code(cell: str) -> str:
    """One spelling for a status or a mode, so that "Failed." is "failed" and "1.0" is "1"."""
    text = fold(cell)
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if not any(map(str.isalpha, text)):
        return text.replace("–", "-").replace("—", "-")
    return " ".join(re.sub(r"[-_/]", " ", text.replace(".", "")).split()).strip("'!")


_MEANING_OF = {code(word): meaning for meaning, text in _MEANINGS.items() for word in text.split(",")}


def meaning(cell: str) -> Meaning | None:
    return _MEANING_OF.get(code(cell).removeprefix("still ")) if len(cell) <= 40 else None


def is_status_word(cell: str) -> bool:
    return meaning(cell) in ("failed", "exact", "left", "interval", "running")


def mentions_total(cell: str) -> bool:
    return bool(_TOTALS.search(cell.lower()))


def is_total(cell: str, qualified: bool = False) -> bool:
    """A `qualified` label may say what was added up, as in "Total hours"."""
    found = words(cell[:80])
    if _TOTALS.fullmatch(" ".join(found)):
        return not any(map(str.isdigit, cell))
    return qualified and len(found) < 5 and any(map(_TOTALS.fullmatch, found[:1] + found[-1:]))


def is_statistic(cell: str) -> bool:
    return bool(_STATISTICS.fullmatch(code(cell[:80]).rstrip(":= ")))
