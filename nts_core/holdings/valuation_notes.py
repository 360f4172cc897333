"""What a valuation tells the user."""

import pandas as pd

from nts_core.common import CASH
from nts_core.errors import name_some
from nts_core.holdings.market_data import Market
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, MEASURED, NO_PRICES, PROXY
from nts_core.market.currencies import major
from nts_core.messages import warning

_FAR_OFF = 0.5  # more likely another currency, unit or side of a split than another day


def matching(rows: pd.DataFrame) -> list[str]:
    own = rows[rows["status"] == MEASURED]
    respelled = own[own["label"].str.upper() != own["ticker"].astype(str).str.upper()].drop_duplicates("label")
    proxied = rows[rows["status"] == PROXY].drop_duplicates("label")
    sizes = own["weight"].fillna(own["value"]).fillna(own["quantity"]).groupby(own["ticker"], sort=False).sum()
    notes = _listing(
        {
            "counted as cash": rows["label"][rows["status"] == AS_CASH],
            "matched": respelled["label"] + " to " + respelled["ticker"].astype(str),
            "measured by a proxy:": proxied["label"] + " by " + proxied["ticker"].astype(str),
            "added up the several rows of": own["ticker"][own["ticker"].duplicated()],
            "held short": sizes.index[sizes < 0].to_series(),
        }
    )
    if (own["label"].str.upper() == "CASH").any():
        notes.append(f"CASH was read as the listed stock. Write {CASH} for money.")
    return notes


def pricing(rows: pd.DataFrame, market: Market, by_weight: bool) -> list[str]:
    if by_weight:
        return []
    kept = rows[(rows["status"] != LEFT_OUT) & rows["size"].notna()]
    counted = kept[kept["value"].isna() & ~kept["kind"].isin(["cash", "option"])]
    notes = ["share counts were valued at the prices in the file."] * bool(counted["price"].notna().any())
    notes += _listing({"valued at the last prices in the price data": counted["ticker"][counted["borrowed"]]})
    paid = counted["traded_at"].notna() & ~counted["borrowed"]
    notes += _listing({"valued at the price of their last trade, having no other": counted["label"][paid]})
    quoted = counted["price_currency"]
    used = [code for code in dict.fromkeys([*kept["currency"], *quoted]) if code not in ("", market.base)]
    if foreign := [code for code in used if major(code)[0] != market.base]:
        whose = "the file's rates" if kept["rate"].notna().any() else "the loaded exchange rates"
        notes.append(f"converted {name_some(foreign)} to {market.base or 'one currency'} at {whose}.")
    notes += [
        f"prices in {code} were divided by {1 / major(code)[1]:.0f}, to give {major(code)[0]}."
        for code in used
        if major(code)[1] != 1
    ]
    return notes


def carrying(rows: pd.DataFrame, moved: pd.DataFrame, day: pd.Timestamp, last: pd.Timestamp, done: bool) -> list[str]:
    held = rows["status"].isin([MEASURED, PROXY])
    split = held & (moved["split"] != 1)
    terms = moved["split"][split].map(lambda k: f" ({k:g} for 1)" if k > 1 else f" (1 for {1 / k:g})").astype(str)
    notes = _listing({"share counts allow for the splits of": rows["label"][split] + terms})
    if not done:
        return [f"kept as stated on {day:%Y-%m-%d}, although the prices run to {last:%Y-%m-%d}.", *notes]
    known = held & moved["growth"].notna()
    counts = int((known & moved["by_shares"]).sum()), int((known & ~moved["by_shares"]).sum())
    ways = "share counts" if not counts[1] else "price changes"
    if all(counts):
        ways = f"share counts, or price changes for {name_some(rows['label'][known & ~moved['by_shares']].unique(), 3)}"
    notes.insert(
        0,
        f"dated {day:%Y-%m-%d} and brought forward to the prices of {last:%Y-%m-%d} by {ways}. "
        "Trades since then are not known.",
    )
    return notes + _listing(
        {
            "kept as stated, having no price on that date": rows["label"][held & ~known],
            "a split since then would go unseen, with no price to compare, for": rows["label"][moved["unchecked"]],
        }
    )


def undated(rows: pd.DataFrame, market: Market) -> list[str]:
    """A file with no date gives its age away by its prices."""
    own = rows[rows["status"].eq(MEASURED) & rows["kind"].eq("security")]
    gaps = (own["unit"] / market.last_prices(own["ticker"]) - 1).abs().dropna()
    if market.history.empty or gaps.empty or gaps.median() < 0.05:
        return []
    text = (
        f"it has no date and was taken as stated, but its prices typically differ by {gaps.median():.0%} from the last "
        "ones loaded. If it is the older, give its date to bring it forward."
    )
    return [warning(text, "undated", grave=bool(gaps.median() > _FAR_OFF))]


def leaving_out(account: pd.DataFrame, rescaled: bool) -> list[str]:
    out = account[account["status"] == LEFT_OUT].sort_values("share", ascending=False, key=abs)
    notes = []
    for reason, group in out.groupby("reason", sort=False):
        shares = group["share"]
        amount = f" ({shares.sum():.1%} of the total)" if shares.abs().sum() > 0 else ""
        what = f"{reason} and left out" if reason == NO_PRICES else f"not measured, being {reason}"
        what = f"left out because {reason}" if str(reason).startswith("your") else what
        rest = " The rest was rescaled to 100%." if rescaled else " It counts as cash, so the rest keeps its size."
        unknown = f" The value of {name_some(shares.index[shares.isna()])} is unknown." * bool(shares.isna().any())
        notes.append(f"{what}{amount}: {name_some(group.index)}.{rest * bool(amount)}{unknown}")
    return notes


def _listing(names_by_lead: dict[str, pd.Series]) -> list[str]:
    """A note for each lead that has names. One that runs on into them takes no colon."""
    runs_on = ("matched", " of", " for", ":")
    return [
        f"{lead}{'' if lead.endswith(runs_on) else ':'} {name_some(names.unique(), 12 if lead == 'matched' else 6)}."
        for lead, names in names_by_lead.items()
        if len(names)
    ]
