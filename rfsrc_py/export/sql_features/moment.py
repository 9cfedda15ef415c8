"""A date or a time of day in SQL."""

from rfsrc_py.export.sql_features.base import Ordered
from rfsrc_py.table.features.base import Column

_OFFSETS = "11", "1111", "11:11", "11:11:11"
_ZONES = "", "Z", "UTC", *(sign + offset for sign in "+-" for offset in _OFFSETS)
_DAYS_TO_1970 = 719_469  # from the last day of February in the year 0


class MomentInSql(Ordered[Column]):
    """Engines share no function of dates, so ISO text is taken apart by hand. Its shape, in which
    every digit is 1, shows whether that can be done. Then n is 1, and otherwise NULL."""

    def _literal(self, value: float) -> str:
        return self.sql.exactly(round(value * 1e6))

    def read(self) -> dict[str, str]:
        text = shape = self._trimmed(self.sql.as_iso_text)
        for digit in "023456789":
            shape = f"REPLACE({shape}, '{digit}', '1')"
        return {f"t{self.i}": text, f"s{self.i}": shape}

    def _clock_and_zone(self, text: str) -> tuple[str, str]:
        rest = text if self.column.kind == "time" else f"SUBSTR({text}, 12)"
        zone = self.sql.without_leading.format(text=rest, characters="0123456789:. ")
        return f"TRIM(SUBSTR({rest}, 1, LENGTH({rest}) - LENGTH({zone})))", zone

    def _has_the_shape(self) -> str:
        shape = f"s{self.i}"
        clock, zone = self._clock_and_zone(shape)
        has_a_fraction = (
            f"{clock} LIKE '11:11:11.1%' AND REPLACE(SUBSTR({clock}, 10), '1', '') = ''"
        )
        has_a_clock = f"({clock} IN ('11:11', '11:11:11') OR {has_a_fraction})"
        if self.column.kind == "time":
            return f"{has_a_clock} AND {zone} = ''"
        has_both = f"SUBSTR({shape}, 1, 11) IN ('1111-11-11 ', '1111-11-11T') AND {has_a_clock}"
        has_both += f" AND SUBSTR({shape}, 12, 1) = '1' AND {self._is_among(zone, _ZONES)}"
        return f"{shape} = '1111-11-11' OR {has_both}"

    def _exists(self) -> str:
        """Whether fields that have the right shape are a real date and time."""
        text = f"t{self.i}"
        clock, _ = self._clock_and_zone(text)
        tests = [f"SUBSTR({clock}, {at}, 2) < '{end}'" for at, end in [(1, 24), (4, 60), (7, 60)]]
        if self.column.kind != "time":
            year = self._digits(text, 1, 4)
            month = self._digits(text, 6)
            is_leap = f"{year} % 4 = 0 AND ({year} % 100 > 0 OR {year} % 400 = 0)"
            days = (
                f"CASE WHEN {month} IN (4, 6, 9, 11) THEN 30 WHEN {month} <> 2 THEN 31 "
                f"WHEN {is_leap} THEN 29 ELSE 28 END"
            )
            tests += [f"{year} > 0", f"{month} BETWEEN 1 AND 12"]
            tests.append(f"{self._digits(text, 9)} BETWEEN 1 AND {days}")
        return " AND ".join(tests)

    def parsed(self) -> dict[str, str]:
        exists = f"CASE WHEN {self._exists()} THEN 1 END"
        text = f"t{self.i}"
        return {text: text, f"n{self.i}": f"CASE WHEN {self._has_the_shape()} THEN {exists} END"}

    @staticmethod
    def _digits(text: str, start: int, count: int = 2) -> str:
        return f"CAST('0' || SUBSTR({text}, {start}, {count}) AS INTEGER)"

    def _days(self) -> str:
        """Since 1970. Years are counted from March, so that a leap day ends one."""
        text = f"t{self.i}"
        month = self._digits(text, 6)
        year = f"({self._digits(text, 1, 4)} - CASE WHEN {month} < 3 THEN 1 ELSE 0 END)"

        def quotient(above: str, below: int) -> str:
            return f"({above} - {above} % {below}) / {below}"

        leap_days = f"{quotient(year, 4)} - {quotient(year, 100)} + {quotient(year, 400)}"
        of_months = quotient(f"(153 * (({month} + 9) % 12) + 2)", 5)
        days = f"365 * {year} + {leap_days} + {of_months} + {self._digits(text, 9)}"
        return self.sql.as_double(f"{days} - {_DAYS_TO_1970}")

    def value(self) -> str:
        clock, zone = self._clock_and_zone(f"t{self.i}")
        seconds = f"3600 * {self._digits(clock, 1)} + 60 * {self._digits(clock, 4)}"
        if self.column.kind != "time":
            figures = f"REPLACE({zone}, ':', '')"
            offset = " + ".join(
                f"{size} * {self._digits(figures, start)}"
                for size, start in [(3600, 2), (60, 4), (1, 6)]
            )
            cases = f"WHEN '+' THEN -({offset}) WHEN '-' THEN {offset}"
            seconds += f" + CASE SUBSTR({zone}, 1, 1) {cases} ELSE 0 END + 86400 * {self._days()}"
        in_the_minute = self.sql.as_double(f"'0' || SUBSTR({clock}, 7)")
        microseconds = f"1e6 * {self.sql.as_double(seconds)} + ROUND(1e6 * {in_the_minute})"
        return f"CASE WHEN n{self.i} = 1 THEN {self._recoded(microseconds)} END"
