"""What differs between SQL engines, and how names and values are written for each."""

from dataclasses import dataclass

from rfsrc_py.core.choices import DialectName
from rfsrc_py.core.errors import InputError

_DIGITS = "0123456789"
# These engines also cast inf and 1_000, and Spark 1d.
_BY_TRY_CAST = (
    "CASE WHEN ABS(TRY_CAST({value} AS DOUBLE)) <= 1.7976931348623157e308 "
    "AND INSTR({text}, '_') = 0 AND LOWER(RIGHT({text}, 1)) NOT IN ('d', 'f') "
    "THEN TRY_CAST({value} AS DOUBLE) END"
)


def _by_checked_cast() -> str:
    """SQLite would cast the beginning of any text, and PostgreSQL would fail the whole query."""
    unsigned = "LTRIM({text}, '+-')"
    rest = f"LTRIM({unsigned}, '{_DIGITS}.')"
    exponent = f"LTRIM({rest}, 'eE+-')"
    tests = [
        f"SUBSTR(LTRIM({unsigned}, '.'), 1, 1) BETWEEN '0' AND '9'",
        f"LENGTH({{text}}) - LENGTH({unsigned}) < 2",
        "{text} NOT LIKE '%.%.%'",
        f"({rest} = '' OR LOWER(RTRIM({rest}, '{_DIGITS}')) IN ('e', 'e+', 'e-') AND "
        f"(LENGTH({exponent}) IN (1, 2) OR LENGTH({exponent}) = 3 AND {exponent} < '308'))",
    ]
    return f"CASE WHEN {' AND '.join(tests)} THEN CAST({{value}} AS DOUBLE PRECISION) END"


def number(value: float) -> str:
    """With an exponent, since some engines take 0.1 for a decimal of fixed precision."""
    text = repr(float(value))
    text = text if "e" in text else f"{text}e0"
    return f"({text})" if value < 0 else text


@dataclass(frozen=True)
class Dialect:
    """The defaults are the SQL that SQLite and PostgreSQL have in common."""

    quote: str = '"'  # around a name
    literal: str = "'{}'"
    escapes: tuple[tuple[str, str], ...] = (("'", "''"),)  # within a literal, in this order
    unsafe_in_a_name: tuple[str, ...] = ("\0",)
    longest_name: int | None = 63  # bytes, to which PostgreSQL cuts one
    double: str = "DOUBLE PRECISION"
    # A column as text that is compared byte by byte; and a date or a time as such text, in ISO's
    # order and with any offset from UTC.
    as_text: str = "CAST({0} AS TEXT)"
    as_iso_text: str = "CAST({0} AS TEXT)"
    as_number: str = _by_checked_cast()  # a value as a double, or NULL if its text is no number
    trimmed: str = "TRIM({text}, '{characters}')"
    without_leading: str = "LTRIM({text}, '{characters}')"
    # Ends a subquery whose expressions the engine would repeat wherever its columns are used.
    fence: str = f" LIMIT {2**63 - 1} OFFSET 0"

    def name(self, name: object) -> str:
        for part in (part for part in self.unsafe_in_a_name if part in str(name)):
            raise InputError(f"The name {name!r} has {part!r}, which this SQL cannot hold.")
        return self.quote + str(name).replace(self.quote, 2 * self.quote) + self.quote

    def text(self, value: object) -> str:
        text = str(value)
        if "\0" in text:
            raise InputError(f"{value!r} has a NUL character, which SQL cannot hold.")
        for plain, escaped in self.escapes:
            text = text.replace(plain, escaped)
        return self.literal.format(text)

    def as_double(self, expression: object) -> str:
        return f"CAST({expression} AS {self.double})"

    def exactly(self, value: float) -> str:
        """SQLite can misread a decimal by one bit, and R splits exactly at a training value. A
        whole number over a power of two has no such error."""
        above, below = float(value).as_integer_ratio()
        if below == 1 and abs(above) < 2**53:
            return f"{above}e0"
        exponent = (abs(above) & -abs(above)).bit_length() - below.bit_length()
        whole = above >> max(exponent, 0)
        sign = "*" if exponent > 0 else "/"
        steps = [62] * (abs(exponent) // 62) + [abs(exponent) % 62]
        return self.as_double(whole) + "".join(f"{sign}{2**step}" for step in steps)


DIALECTS: dict[DialectName | None, Dialect] = {
    None: Dialect(),
    "sqlite": Dialect(longest_name=None),
    "postgresql": Dialect(
        literal="E'{}'",  # which means the same under either standard_conforming_strings
        escapes=(("\\", "\\\\"), ("'", "''")),
        as_text='CAST({0} AS TEXT) COLLATE "C"',
        as_iso_text="(TO_JSON({0}) #>> '{{}}') COLLATE \"C\"",  # whatever the DateStyle
    ),
    "duckdb": Dialect(
        longest_name=None,
        as_text='CAST({0} AS TEXT) COLLATE "C"',
        as_iso_text=(  # Its own text for a zoned time leaves out the seconds of an offset.
            "CASE WHEN TYPEOF({0}) = 'TIMESTAMP WITH TIME ZONE' "
            "THEN CAST(TIMEZONE('UTC', TRY_CAST({0} AS TIMESTAMPTZ)) AS TEXT) "
            "ELSE CAST({0} AS TEXT) END"
        ),
        as_number=_BY_TRY_CAST,
        fence="",
    ),
    "spark": Dialect(
        quote="`",
        escapes=(("\\", "\\\\"), ("'", "\\'"), ("${", "\\u0024{")),
        unsafe_in_a_name=("\0", "${"),  # which Spark would replace by a variable
        longest_name=None,
        double="DOUBLE",
        as_text="CAST({0} AS STRING)",
        as_iso_text=(
            "CASE WHEN TYPEOF({0}) = 'timestamp' "
            "THEN DATE_FORMAT(TRY_CAST({0} AS TIMESTAMP), 'yyyy-MM-dd HH:mm:ss.SSSSSSxxxxx') "
            "ELSE CAST({0} AS STRING) END"
        ),
        as_number=_BY_TRY_CAST,
        trimmed="TRIM(BOTH '{characters}' FROM {text})",
        without_leading="TRIM(LEADING '{characters}' FROM {text})",
        fence="",
    ),
}
