"""The words with which tables title their columns. A title is a claim, which `guessing` checks against the values."""

import re
from collections.abc import Container, Iterable
from functools import lru_cache

from ._thresholds import MOST_TITLES


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _spellings(**kinds: str) -> dict[str, str]:
    return {word: kind for kind, words in kinds.items() for word in words.split()}


# Each spelling is lower case, without its separators. A plural needs no entry.
# Measures are what a track record can be read from.
MEASURES = _spellings(
    returns="return ret rtn pctchange pctchg ror gross net rendite rendement",
    log="logreturn logret",
    pnl="pnl pl profit profitloss profitandloss",
    cumulative="cumreturn cumret cumulative cumpnl cumprofit",
    equity="equity equitycurve nav wealth portfoliovalue accountvalue totalvalue netvalue netassetvalue networth "
    "netliq netliquidation totalasset",
    account="account balance capital portfolio fund",
    adjusted="adj adjusted adjclose adjustedclose adjprice adjustedprice",
    close="close closelast last pxlast price px settle",
    value="value",
    bar="open high low adjopen adjhigh adjlow pxopen pxhigh pxlow bid ask vwap",
)
# The rest describe a strategy, or the world around it.
COMPANIONS = _spellings(
    position="position pos exposure leverage weight wgt holding allocation qty quantity share lot contract side "
    "direction invested inmarket size margin depositload",
    signal="signal sig prediction pred predicted forecast zscore score indicator",
    activity="turnover volume trade order fee cost commission slippage spread openinterest tickvol dividend split "
    "stocksplit capitalgain tax",
    risk="drawdown dd mdd maxdd underwater vol volatility std stdev stddev variance highwatermark hwm peak vix",
    cash="cash",
    rate="rf rfr riskfree bill tbill libor sofr sonia estr eonia euribor fedfund effr rate yield interest dgs dtb irx",
    economic="inflation infl cpi cpiu cpiaucsl hicp rpi pce ppi deflator gdp unemployment consumerprice "
    "producerprice houseprice costofliving wage moneysupply industrialproduction retailsale payroll",
    inflow="deposit contribution inflow flow cashflow transfer subscription funding topup addition paidin injection "
    "saving added moneyin cashin einzahlung",
    outflow="withdrawal withdrawn outflow redemption payout moneyout cashout auszahlung",
    benchmark="benchmark bench bmk bm buyhold buyandhold buynhold bh bnh bah hodl mkt mktrf market index spy spx gspc "
    "sp500 snp500 underlying",
    summary="total sum all average avg mean median min minimum max maximum count blend combo combined ensemble mix "
    "equalweight ew ytd cagr summe gesamt mittelwert durchschnitt moyenne promedio",
)
WORDS = MEASURES | COMPANIONS
FLOWS = {"inflow", "outflow"}
PRICES = {"adjusted", "close", "bar"}
# Investment styles, asset classes and models go by these names too, so that by itself such a title proves nothing.
_STYLES = _set(
    "value profit equity capital portfolio fund cash dividend leverage price spread vol volatility volume turnover "
    "size low high yield rate rf"
)
_QUALIFIERS = _set(
    "daily weekly monthly period net gross simple total excess strategy strat algo algorithm portfolio port pct "
    "percent usd eur gbp end ending cum cumul cumulative log n num max avg abs real tick"
)
# Most titles of a large table can be passed over at their first word.
_BEGINNINGS = {f"{word}s"[:length] for word in WORDS for length in range(1, len(word) + 2)} | _QUALIFIERS
_CURVES = ("equity", "account", "adjusted", "close", "value")
# The measures that each --values asks for, in order of preference.
_ASKED = {
    "prices": _CURVES,
    "log-returns": ("log", "returns"),
    "cumulative-returns": ("cumulative", "returns"),
    "cumulative-pnl": ("cumulative", "pnl", *_CURVES),
}
_RETURNS = ("returns", "log", "pnl")

# Parts of a sample: the rows of one strategy that are so labelled are no rivals.
SAMPLE_PARTS = _spellings(
    train="train training is insample ins fit dev development backtest calibration estimation "
    "optimisation optimization",
    test="test testing oos outofsample outsample holdout val valid validation forward live evaluation eval "
    "verification unseen",
)
SPLIT_TITLE = re.compile(
    r"(cv |wf |data )?(split|fold|sample|subsample|phase|stage|partition|segment|set|dataset|subperiod|year|era"
    r"|cv|half)"
    r"( (id|idx|index|no|nr|num|number|name|type|label))?|seg|(wf|wfo|walk ?forward)( \w+)?"
    r"|(is )?(train|test|oos|in sample|out of sample|holdout)"
)
# Titles under which a value is a name by itself, where `window` needs spelling out as `window=20`.
NAME_TITLE = re.compile(
    r"(strateg(y|ie)|strat|name|ticker|symbol|asset|fund|permno|gvkey|model|rule|variable|series|trial|run|id)"
    r"([ _]?(id|name|no))?",
    re.IGNORECASE,
)
DATE_TITLE = re.compile(r"(.*[ _])?(date|datetime|time|timestamp|datum|fecha|dt|ts|yyyymm(dd)?)s?", re.IGNORECASE)
INDEX_TITLE = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.IGNORECASE)
PARAMETER_PREFIX = re.compile(r"(params?|config)[ _./:]", re.IGNORECASE)
_ANNUAL = r"(?:ann(?:ual(?:i[sz]ed)?)?|daily|monthly|yearly|net)"
_NOTE = r"\s*\([^)]*(?:rf|risk|%)[^)]*\)"
SHARPE_TITLE = re.compile(
    rf"(?:{_ANNUAL}[\W_]*)?(?:sharpe(?:[\W_]*ratios?)?|sr|夏普比?率?)(?:[\W_]+{_ANNUAL})?(?:{_NOTE})?\W*", re.IGNORECASE
)
ANNUAL_WORDS = re.compile(r"\b(ann|annual\w*|yearly|annum|p ?a|apy|apr)\b")
# Rates that are quoted for a year, whatever the frequency of the table.
QUOTED_RATES = re.compile(r"yield|libor|sofr|sonia|estr|euribor|fed ?fund|effr|\b(dgs|dtb|tb\d|irx)")
# A row that sums up the rows above it.
SUMMARY_ROW = (
    r"(?i)^\W*(grand |sub-? ?)?(totals?|sum|summe|gesamt|average|avg|mean|median|std|st\.? ?dev|"
    r"standard deviation|vol|volatility|variance|sharpe|min|max|minimum|maximum|count|cagr|ytd)\b"
)
_STATISTIC = re.compile(
    r"\b(sharpe|p?sr|sortino|calmar|omega|ratio|profit|returns?|ret|pnl|pn l|cagr|drawdown|m?dd|maxdd|vol|volatility|"
    r"std|trades?|wins?|losses|winners|losers|rate|factor|payoff|expectancy|equity|balance|values?|exposure|fees?|"
    r"commissions?|alpha|beta|sqn|kelly|duration|result|custom|score|objective|loss|turnover|rank|skew\w*|kurt\w*|"
    r"mean|avg|obs|time)\b"
)
# What is known of a run only when it is over, and so is no period's.
RUN_STATISTIC = re.compile(
    r"\b(cagr|sortino|calmar|mdd|maxdd|max (draw ?down|dd)|(win|hit) ?(rate|ratio|pct)|profit factor|expectancy|trades|"
    r"(total|annual\w*|ann|mean|avg|average|final) (ret\w*|pnl|profit|gain|trade|equity|value|vol\w*)|"
    r"per (day|trade|year)|seed)\b|^(loss|objective|accuracy)$"
)
COST_TITLE = re.compile(r"\b(cost|fee|commission|slippage|tc|tcost)s?\b")
ASSET_TITLE = re.compile(r"ticker|symbol|asset|instrument|market|pair|coin|stock|contract", re.IGNORECASE)
_SETTING = re.compile(r"\b(window|period|lookback|length|len|span|stop|take|target|threshold|band|filter|mult\w*)\b")
_BENCHMARK_PART = re.compile(r"buy ?(and|n)? ?hold|hodl|^benchmark ?\d+$|\b(b ?n? ?h|bench(mark)?|bmk)$")
# An optimiser's export has a title that fits each of its patterns.
_EXPORTS = {
    "Optuna": ("number", r"params_.+"),
    "hyperopt": ("tid", r"(.+\.)?(loss|vals\b.*)"),
    "Ray Tune": ("trial_id", r"config/.+"),
    "freqtrade's hyperopt": ("(current_)?epoch", "objective|loss"),
    "MetaTrader's optimiser": ("pass", "result"),
    "a genetic search": ("generation|gen",),
}
_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


def words_of(title: str) -> str:
    """Spell a title as lower-case words: `DrawdownPct` and `<DRAWDOWN_PCT>` are alike."""
    return " ".join(_WORD.findall(_HUMP.sub(" ", title))).lower()


def _entry(words: Iterable[str]) -> str:
    """Return the vocabulary's spelling of some words, or nothing."""
    text = "".join(words)
    return text if text in WORDS else text[:-1] if text.endswith("s") and text[:-1] in WORDS else ""


@lru_cache(maxsize=4096)
def kind_of_title(title: str) -> str | None:
    """Say what a title calls its column, if the whole of it is understood: `Daily Return (%)` is "returns"."""
    words = words_of(title).split()
    if not words or words[0] not in _BEGINNINGS:
        return None
    plain = [word for word in words if word not in _QUALIFIERS]
    with_owner = [word for word in words if word not in _QUALIFIERS or word in {"total", "portfolio"}]
    kind = WORDS.get(_entry(words) or _entry(with_owner if plain else ()) or _entry(plain))
    if kind in {"returns", "pnl"} and {"cum", "cumul", "cumulative"} & set(words):
        return "cumulative"
    return "log" if kind == "returns" and "log" in words else kind


def companion_in(title: str, among: Container[str] | None = None) -> str | None:
    """Return the kind of companion that any part of a title speaks of, the longest part first."""
    words = words_of(title).split()
    for length in (3, 2, 1):
        for start in reversed(range(len(words) - length + 1)):
            part = words[start : start + length]
            # A maturity may follow, as in DGS3MO.
            kind = COMPANIONS.get(_entry(part) or _entry([re.sub(r"\d.*", "", "".join(part))]))
            if kind and (among is None or kind in among):
                return kind
    return None


def is_style(title: str) -> bool:
    return _entry(words_of(title).split()) in _STYLES


def is_benchmark(name: str) -> bool:
    """Tell a name such as `SPY`, `B&H return` or `btc_buy_hold` from a strategy's, such as `market_timing`."""
    words = words_of(name).split()
    # `market_equity` is a factor, and `market_return` a benchmark.
    if words == ["bm"] or ("market" in words and _STYLES.intersection(words)):
        return False
    words = [word for word in words if word not in _QUALIFIERS and word.removesuffix("s") not in MEASURES]
    text = " ".join(words)
    return bool(_BENCHMARK_PART.search(text)) or COMPANIONS.get(text.replace(" ", "")) == "benchmark"


def asked_kinds(values: str | None) -> tuple[str, ...]:
    """Return the measures that --values asks for, in order of preference."""
    return _ASKED.get(values or "", _RETURNS)


def _narrowed(titles: list[str], words: set[str], present: bool = True) -> list[str]:
    return [title for title in titles if bool(words & set(words_of(title).split())) == present] or titles


def preferred(titles: Iterable[str], kinds: Iterable[str]) -> list[str]:
    """Return the titles of the first kind that there is. `strategy_return` outranks a bare `return`."""
    titled = {title: kind_of_title(title) for title in titles}
    for wanted in kinds:
        if found := [title for title, kind in titled.items() if kind == wanted]:
            return _narrowed(found, {"strategy", "strat", "portfolio", "algorithm"})
    return []


def after_costs(titles: list[str]) -> list[str]:
    return _narrowed(_narrowed(titles, {"net"}), {"gross"}, present=False)


def is_statistic(title: str) -> bool:
    """Tell a result, such as `Profit`, from a setting, such as `take_profit`."""
    words = words_of(title)
    return bool(_STATISTIC.search(words)) and not _SETTING.search(words) and not PARAMETER_PREFIX.match(title)


def optimiser_of(titles: list[str]) -> str | None:
    """Say which titles are those of an optimiser's export, if any are. A search that kept to a grid is none."""
    titles = titles[:MOST_TITLES]
    for optimiser, patterns in () if "system_attrs_grid_id" in titles else _EXPORTS.items():
        found = [next((title for title in titles if re.fullmatch(p, title, re.IGNORECASE)), "") for p in patterns]
        if all(found):
            return f"{' and '.join(map(repr, found))} {'are titles' if found[1:] else 'is a title'} of {optimiser}"
    return None
