"""What vendors call their columns, in the languages they export in."""

import re
import unicodedata
from functools import lru_cache

from nts_core.market.currencies import CURRENCIES

_CODE = "|".join(CURRENCIES)
_UNIT = re.compile(
    rf"^\d\.\s+|^({_CODE})\s+|(\s*[(\[][^()\[\]]*[)\]]){{1,3}}\W*$|[\s_,]+((in|en|em|i|w|в)[ _])?T?({_CODE}|[$€£])$"
    r"|(?i:[\s,]+(in (thousands|millions|pence)|\W{0,2}000s?)$|_(usd|eur|gbp)$)"
)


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
    return fold(_UNIT.sub("", unicodedata.normalize("NFKC", header[:200]))) or fold(header)


DATE = words("""date, dates, trade date, trading date, price date, nav date, as of date, as of, observation date,
    datadate, dlycaldt, mthcaldt, caldt, exchange date, effective date, date1, traddt, datetime, date time, timestamp,
    day, week, month, period, time, open time, unix, datum, fecha, data, dato, päivä, tarih, tanggal, ngày, дата, 日期,
    交易日期, 日付, 日付け, 날짜, 일자""")
TICKER = words("""ticker, ticker symbol, symbol, stock symbol, stock ticker, tic, sym, issuer ticker, holding ticker,
    security ticker, bloomberg ticker, bbg ticker, tickers, symbols, emittententicker, símbolo, symbole, simbolo,
    tckrsymb, secid, trading symbol, symbool, kortnamn, символ, symbol isin, symbool isin, símbolo isin, ticker isin,
    symbol cusip, financial instrument, 銘柄コードティッカー, código de negociação, asx code, scrip,
    kürzel, тикер, ric, epic, ts code, code, stock code, código, 代码, 股票代码, 证券代码,
    コード, 銘柄コード, 종목코드,
    instrument, security, stock, asset, holding, security id, identifier, id, isin, isin code, code isin,
    cusip, sedol, wkn, permno, gvkey,
    fund, name, security name, company, company name, wertpapier, titre, titolo, activo, ativo""")
ADJUSTED = words("""adj close, adjusted close, close adj, close adjusted, adjusted, adj close price, adjusted price,
    adj price, adjusted closing price, adjusted close price, tot return index gross dvds, tot return index net dvds,
    total return index, adjusted nav, cierre ajustado, cierre ajus, clôture ajustée, cours de clôture ajusté,
    bereinigter schlusskurs, adj schluss, chiusura aggiustata,
    fechamento ajustado, 調整後終値, 调整后收盘价, 수정종가""")
CLOSE = words("""close, close last, closing price, close price, closing, official close, clspric,
    px last, last price, last,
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
    px open, px high, px low, px bid, px ask, px mid, bid, ask, mid, vwap,
    opnpric, hghpric, lwpric, lastpric, avg price, prev close, previous close, eröffnung,
    eröffnungskurs, erster, hoch, tief, tageshoch, tagestief, apertura, máximo, mínimo, máxima, mínima, abertura,
    ouverture, ouv, plus haut, plus bas, massimo, minimo, hoog, laag, otwarcie, najwyższy, najniższy, açılış, yüksek,
    düşük, откр, макс, мин, 开盘, 开盘价, 最高, 最高价, 最低, 最低价, 高, 低, 始値, 高値, 安値, 시가, 고가, 저가""")
NOT_PRICE = words("""volume, vol, adj volume, px volume, volumen, volumi, wolumen, umsatz, stücke, turnover, trades,
    open interest, openint, dividend, dividends, dividend amount, div cash, stock splits, split, splits, split factor,
    split coefficient, capital gains, change, change %, % change, chg, chg %, % chg, chg pct 1d, pct change, % var,
    var %, variation %, market cap, shares outstanding, shrout, spread, retx, vwretd, vwretx, ewretd, ewretx, sprtrn,
    cfacpr, объём, изм %, 成交量, 交易量, 涨跌幅, 出来高, 거래량""")

MARKET_VALUE = words("""market value base, base market value, value in base, position value in base, market value,
    mkt val, mkt value, market val, current value, cur val, current market value, present value, position value,
    ending value, ending market value, ending mkt value, closing value, total value, holding value, total market value,
    fair value, valuation, marktwert, kurswert, depotwert, aktueller wert, valor de mercado, valor atual, valor actual,
    valor atualizado, valoración, valeur de marché, valorisation, évaluation, controvalore, valore di mercato,
    marktwaarde, marknadsvärde, markedsverdi, markedsværdi, markkina-arvo, рыночная стоимость, 市值, 最新市值, 参考市值,
    時価評価額, 价值, mark value, 評価額, 평가금액, mv, value, values, wert, valor, valeur, valore, waarde, värde,
    verdi, værdi, arvo, wartość, hodnota, стоимость, local value, local market value, market value local, lokale waarde,
    valor local, valore locale, wert lokal, balance, net exposure, exposure, dollars""")
WEIGHT = words("""weight, weights, weight %, % weight, weight pct, weighting, wgt, wt, portfolio weight, current weight,
    target weight, allocation, allocation %, percent, percentage, pct, %, % of portfolio, percent of portfolio,
    portfolio %, % portfolio, % of account, percent of account, % of acct, % of net assets, % net assets, % of assets,
    % of fund, % of funds, % of nav, percent of nav, % to nav, % to net assets, % of market value, % of total,
    holding percent, weightings, wgt %, gewicht, gewichtung, anteil, peso, ponderación, poids, pondération, weging,
    vikt, andel, waga, доля, вес, 权重, 比率, 비중""")
SHARES = words("""shares, quantity, qty, shares held, units held, share count, number of shares, no of shares, units,
    shares number, number shares,
    number of units, quantity held, holding quantity, share quantity, net quantity, net qty, total quantity,
    quantity available, shares par, shares par value, shares quantity, ssh prnamt, stück, stückzahl, stück nom,
    stück nominale, stk nominale, anzahl, menge, nominale, cantidad, acciones, títulos, quantité, qté, quantità,
    quantidade, aantal, antal, antall, volym, määrä, ilość, liczba, počet, adet, количество, кол-во, 数量, 股数,
    持仓数量, 持有数量, avail units, 证券数量, 股票余额, 株数, 保有数量, 保有株数, 수량, 보유수량,
    contracts, par value, face value, face, face amount""")
AMOUNT = words("amount, position, positions, pos, holding, holdings, size, betrag, bestand, importe, montant")
CURRENT_PRICE = words("""last price, current price, market price, mkt price, mark price, last, ltp, last traded price,
    cmp, close price, closing price, close, closing, px last, aktueller kurs, schlusskurs, slotkoers, dernier cours,
    último, precio actual, senaste, цена закрытия, текущая цена, mark, previous closing price, 收盘价格, 现价, 最新价,
    当前价, 現在値, 현재가""")
SHARE_PRICE = words(
    f"{','.join(CURRENT_PRICE)}, price, share price, price per share, price share, unit price, kurs, precio, cours, "
    "prix, prezzo, preço, cotação, koers, cena, цена"
)
SECTOR = words("sector, gics sector, sector name, sektor, secteur, settore, setor, branche, industry, 行业, 業種")
ASSET_CLASS = words("""asset class, asset type, security type, asset category, instrument type, investment type,
    anlageklasse, clase de activo, classe d'actifs, класс актива""")
DESCRIPTION = words("""name, description, security name, security description, investment name, company, company name,
    issuer, issuer name, name of issuer, holding name, instrument name, stock name, product, produkt, producto, produit,
    prodotto, produto, bezeichnung, wertpapiername, nombre, nom, libellé, nome, descrizione, naam, namn, navn, nazwa,
    наименование, название, 名称, 证券名称, 銘柄名, 銘柄, 종목명, security, holding, stock, investment""")
CURRENCY = words("""currency, currency primary, ccy, curr, crncy, currency code, local currency, trading currency,
    währung, divisa, moneda, moeda, devise, valuta, waluta, валюта, 币种, 货币, 通貨, market currency""")
EXCHANGE = words("""exchange, listing exchange, exch, primary exchange, mic, market, börse, bourse, bolsa, marknad""")
SIDE = words("""side, long short, l s, buy sell, b s, direction, position type, transaction type, trade type, action,
    type, activity, transaction, trans code, trans type, order type, typ, art, sens, tipo, opération, operación, 売買,
    売買区分, 买卖方向""")
IDENTIFIER = words(f"{','.join(TICKER)}, {','.join(DESCRIPTION)}")

FIELDS = ADJUSTED | CLOSE | RETURN | OTHER_PRICE | NOT_PRICE
_ALL = DATE | TICKER | FIELDS | MARKET_VALUE | WEIGHT | SHARES | SECTOR | CURRENCY


def is_known(header: str) -> bool:
    return key(header) in _ALL


def find(headers: list[str], vocabulary: dict[str, int]) -> list[int]:
    """The columns whose header is in the vocabulary, the most preferred first."""
    ranked = ((vocabulary.get(key(header)), column) for column, header in enumerate(headers))
    return [column for _, column in sorted((rank, column) for rank, column in ranked if rank is not None)]
