"""Which translation a feature gets."""

from typing import Any

from rfsrc_py.export.dialects import Dialect
from rfsrc_py.export.plan import Export
from rfsrc_py.export.sql_features.base import FeatureInSql
from rfsrc_py.export.sql_features.category import CategoryInSql
from rfsrc_py.export.sql_features.moment import MomentInSql
from rfsrc_py.export.sql_features.number import NumberInSql
from rfsrc_py.table.features.category import Category


def feature_in_sql(export: Export, i: int, dialect: Dialect) -> FeatureInSql[Any]:
    column = export.model.features[i]
    if isinstance(column, Category):
        return CategoryInSql(column, export, i, dialect)
    if "time" not in column.kind:
        return NumberInSql(column, export, i, dialect)
    return MomentInSql(column, export, i, dialect)
