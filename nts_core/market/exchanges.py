"""What vendors call the exchanges. Each is known here by Yahoo's suffix, and the US markets by "US"."""

import re

US = "US"
# Suffix: Bloomberg's codes | other short codes | words in its name or its country's.
_TABLE = """
US: US UN UW UQ UP UA UR UF | XNAS XNYS XNGS XNMS ARCX XASE NASDAQ NSDQ NDQ NYSE NSY NYSEARCA NYSEAMERICAN NYSEMKT AMEX
    ARCA BATS | nasdaq$, nasdaq (gs|gm|cm|global|stock), new york, nyse (arca|mkt|american), cboe bzx, united states
L: LN | XLON LON LSE LSEETF UK GB | london, united kingdom
DE: GY GR | XETR XETRA XET ETR IBIS IBIS2 GER | xetra, germany
F: GF | XFRA FRA FWB | frankfurt
PA: FP | XPAR EPA SBF FR | paris, france
AS: NA | XAMS AMS EAM AEB NL | amsterdam, netherlands
MI: IM | XMIL MTAA BIT MIL BVME IT | italiana, milan, italy
MC: SM SQ | XMAD BME MAD ES | madrid, spain
SW: SW SE | XSWX XVTX SWX SIX EBS VTX VX S CH | swiss, switzerland
ST: SS | XSTO STO SFB | stockholm, sweden
CO: DC | XCSE CPH DK | copenhagen, denmark
OL: NO | XOSL OSL | oslo, norway
HE: FH | XHEL HEL FI | helsinki, finland
BR: BB | XBRU EBR | brussels, belgium
LS: PL | XLIS ELI | lisbon, portugal
VI: AV | XWBO VIE | wiener, vienna, austria
IR: ID | XDUB | irish, dublin
WA: PW | XWAR WSE GPW | warsaw, poland
TO: CN CT | XTSE TSX CA | toronto, canada
V: CV | XTSX TSXV CVE | tsx venture
AX: AU AT | XASX ASX | asx, australia
NZ: NZ | XNZE NZX NZE | new zealand
T: JP JT | XTKS XJPX TYO TSEJ | tokyo, japan
HK: HK | XHKG HKG HKEX SEHK | hong kong
SS: CG C1 | XSHG SHA SSE SH | shanghai
SZ: CS C2 | XSHE SHE SZSE | shenzhen
KS: KS KP | XKRX KRX KR | korea exchange .stock
KQ: KQ | XKOS KOSDAQ | kosdaq
TW: TT | XTAI TPE TWSE | taiwan stock
SI: SP | XSES SGX SG | singapore
NS: IN IS | XNSE NSE | national stock exchange of india
BO: IB | XBOM BOM BSE | bse ltd, bombay
SA: BZ | BVMF XBSP BOVESPA | xbsp, brazil
MX: MM | XMEX BMV | mexicana, mexico
JO: SJ | XJSE JSE | johannesburg, south africa
TA: | XTAE TLV TASE | tel aviv
"""
_ROWS = [
    (suffix, *(" ".join(part.split()) for part in rest.split("|", 2)))
    for suffix, rest in re.findall(r"(?m)^(\w+):(.*(?:\n .*)?)", _TABLE)
]
SUFFIXES = frozenset(row[0] for row in _ROWS)
BLOOMBERG = {code: row[0] for row in _ROWS for code in row[1].split()}
CODES = {code: row[0] for row in _ROWS for code in row[2].split()} | {"JP": "T", "AU": "AX"}
_NAMES = {row[0]: re.compile(row[3].replace(", ", "|")) for row in _ROWS}
_HOME = """USD:US GBP:L GBp:L JPY:T CHF:SW CAD:TO AUD:AX HKD:HK SEK:ST DKK:CO NOK:OL INR:NS KRW:KS TWD:TW BRL:SA
    ZAR:JO ZAc:JO SGD:SI NZD:NZ PLN:WA MXN:MX"""
HOME_OF_CURRENCY = dict(pair.split(":") for pair in _HOME.split())
"""Where a share priced in that currency is most likely listed."""


def exchange_named(text: str) -> str:
    """The suffix for a cell of an Exchange column; blank if it is not known."""
    if found := CODES.get(text.upper()) or BLOOMBERG.get(text):
        return found
    return next((suffix for suffix, names in _NAMES.items() if names.search(text.lower())), "")
