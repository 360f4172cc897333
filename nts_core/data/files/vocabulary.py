"""What vendors call their columns, in the languages they export in."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Letters, digits and % only, without case or accents."""
    plain = unicodedata.normalize("NFKD", text[:200].casefold().replace("ı", "i").replace("ł", "l"))
    return "".join(char for char in plain if char.isalnum() or char == "%")


def words(text: str) -> dict[str, int]:
    """Comma-separated words, folded, with their rank: the earlier, the more it is preferred."""
    return {word: rank for rank, word in enumerate(dict.fromkeys(map(fold, text.split(","))))}


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header folded, without a unit in brackets or numbering such as "4. close"."""
    bare = re.sub(r"^\d\.\s+|\s*[(\[][^()\[\]]*[)\]]\W*$|\s+(in )?(USD|EUR|GBP|CHF|JPY|CAD|AUD)$", "", header[:200])
    return fold(bare) or fold(header)


DATE = words("""date, dates, trade date, trading date, price date, nav date, as of date, as of, observation date,
    datadate, dlycaldt, mthcaldt, caldt, exchange date, effective date, datetime, date time, timestamp, day, week,
    month, period, time, open time, unix, datum, fecha, data, dato, päivä, tarih, tanggal, ngày, дата,
    日期, 交易日期, 日付, 日付け, 날짜, 일자""")
TICKER = words("""ticker, ticker symbol, symbol, stock symbol, stock ticker, tic, sym, issuer ticker, holding ticker,
    security ticker, bloomberg ticker, bbg ticker, tickers, symbols, emittententicker, símbolo, symbole, simbolo,
    kürzel, тикер, ric, epic, ts code, code, stock code, código, 代码, 股票代码, 证券代码,
    コード, 銘柄コード, 종목코드,
    instrument, security, stock, asset, holding, security id, identifier, id, isin, cusip, sedol, wkn, permno, gvkey,
    fund, name, security name, company, company name, wertpapier, titre, titolo, activo, ativo""")
ADJUSTED = words("""adj close, adjusted close, close adj, close adjusted, adjusted, adj close price, adjusted price,
    adj price, adjusted closing price, adjusted close price, tot return index gross dvds, tot return index net dvds,
    total return index, adjusted nav, cierre ajustado, cierre ajus, clôture ajustée, cours de clôture ajusté,
    bereinigter schlusskurs, adj schluss, chiusura aggiustata,
    fechamento ajustado, 調整後終値, 调整后收盘价, 수정종가""")
CLOSE = words("""close, close last, closing price, close price, closing, official close, px last, last price, last,
    price close, schlusskurs, schluss, zuletzt, letzter, cierre, precio de cierre, último, último precio, clôture,
    cours de clôture, dernier, chiusura, fechamento, slot, slotkoers, laatste, zamknięcie, ostatnio, stängningskurs,
    senaste, sluttkurs, lukkekurs, kapanış, şimdi, son, terakhir, lần cuối, закрытие, цена закрытия, цена,
    收盘, 收盘价, 收盤價, 收市, 終値, 종가,
    price, prices, prc, dlyprc, mthprc, prccd, prccm, share price, unit price, settle,
    settlement price, nav, nav per share, net asset value, kurs, precio, prix, cours, prezzo, preço, koers, 基準価額,
    单位净值, index level, index value, level, value, valor, wert""")
RETURN = words("""ret, dlyret, mthret, total return, return, returns, daily return, monthly return, simple return,
    log return, log returns, logret, rendite, rendement, rentabilidad, retorno, rendimento""")
OTHER_PRICE = words("""open, high, low, open price, high price, low price, opening price, adj open, adj high, adj low,
    px open, px high, px low, px bid, px ask, px mid, bid, ask, mid, vwap, prev close, previous close, eröffnung,
    eröffnungskurs, erster, hoch, tief, tageshoch, tagestief, apertura, máximo, mínimo, máxima, mínima, abertura,
    ouverture, ouv, plus haut, plus bas, massimo, minimo, hoog, laag, otwarcie, najwyższy, najniższy, açılış, yüksek,
    düşük, откр, макс, мин, 开盘, 开盘价, 最高, 最高价, 最低, 最低价, 高, 低, 始値, 高値, 安値, 시가, 고가, 저가""")
NOT_PRICE = words("""volume, vol, adj volume, px volume, volumen, volumi, wolumen, umsatz, stücke, turnover, trades,
    open interest, openint, dividend, dividends, dividend amount, div cash, stock splits, split, splits, split factor,
    split coefficient, capital gains, change, change %, % change, chg, chg %, % chg, chg pct 1d, pct change, % var,
    var %, variation %, market cap, shares outstanding, shrout, spread, retx, vwretd, vwretx, ewretd, ewretx, sprtrn,
    cfacpr, объём, изм %, 成交量, 交易量, 涨跌幅, 出来高, 거래량""")

MARKET_VALUE = words("""market value base, base market value, value in base, market value, mkt val, mkt value,
    market val, current value, current market value, position value, total value, holding value, marktwert, kurswert,
    valor de mercado, valeur de marché, valorisation, controvalore, marktwaarde, 市值, 評価額, 평가금액, mv, value,
    values, wert, valor, valeur, valore, waarde, balance, exposure, dollars""")
WEIGHT = words("""weight, weights, weight %, % weight, weight pct, weighting, wgt, wt, portfolio weight, current weight,
    target weight, allocation, allocation %, percent, percentage, pct, %, % of portfolio, percent of portfolio,
    portfolio %, % of account, percent of account, % of acct, % of net assets, % net assets, % of assets, % of fund,
    % of funds, % of nav, % of total, holding percent, gewicht, gewichtung, anteil, peso, ponderación, poids,
    pondération, weging, 权重, 比率, 비중""")
SHARES = words("""shares, quantity, qty, shares held, share count, number of shares, no of shares, units, shares par,
    shares par value, stück, stückzahl, anzahl, menge, nominale, cantidad, acciones, títulos, quantité, quantità,
    quantidade, aantal, 数量, 股数, 株数, 保有数量, 수량""")
AMOUNT = words("amount, position, positions, holding, holdings, size, betrag, bestand, importe, montant")
SHARE_PRICE = words("""price, last price, current price, market price, share price, mark price, price per share, last,
    close price, closing price, close, px last, kurs, aktueller kurs, precio, cours, prix, prezzo, preço, koers""")
SECTOR = words("sector, gics sector, sector name, sektor, secteur, settore, setor, branche, industry, 行业, 業種")
ASSET_CLASS = words("asset class, asset type, security type, asset category, anlageklasse, clase de activo")
DESCRIPTION = words("name, description, security name, security description, investment name, bezeichnung, nombre, nom")
CURRENCY = words("currency, ccy, währung, divisa, moneda, devise, valuta")
SIDE = words("side, long short, direction, position type")

FIELDS = ADJUSTED | CLOSE | RETURN | OTHER_PRICE | NOT_PRICE
_ALL = DATE | TICKER | FIELDS | MARKET_VALUE | WEIGHT | SHARES | SECTOR | CURRENCY


def is_known(header: str) -> bool:
    return key(header) in _ALL


def find(headers: list[str], vocabulary: dict[str, int]) -> list[int]:
    """The columns whose header is in the vocabulary, the most preferred first."""
    ranked = ((vocabulary.get(key(header)), column) for column, header in enumerate(headers))
    return [column for _, column in sorted((rank, column) for rank, column in ranked if rank is not None)]
