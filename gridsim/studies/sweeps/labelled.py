"""The public function `to_xarray`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas


def to_xarray(table: "pandas.DataFrame") -> Any:
    """Convert a sweep's table to an xarray `Dataset`, with a dimension for each axis. This needs the `xarray` extra.

    Args:
        table: The table from `sweep` or `load_sweep`.

    Returns:
        A variable for each result. A dimension is named after its axis's first column, whose numbers in SI units are
        its coordinates. Values that vary together with it are further coordinates, and random ones are variables.

    Raises:
        ImportError: xarray is not installed.
        ValueError: The table is not a sweep's, or has lost a column that was swept.

    Example:
        >>> values = {"light.suns": [1, 10], "pattern.finger_width": ["20 um", "30 um"]}
        >>> data = gridsim.to_xarray(gridsim.sweep(gridsim.load("cell.yaml"), values, workers=1))
        >>> data["p_mp"].shape, data["pattern.finger_width"].values.tolist()
        ((2, 2), [2e-05, 3e-05])
    """
    try:
        import xarray
    except ImportError:
        raise ImportError('to_xarray needs xarray: in a clone of gridsim, run pip install ".[xarray]"') from None
    axes = getattr(table, "attrs", {}).get("axes")
    if not axes or any(column not in table for axis in axes for column in axis["columns"]):
        raise ValueError("to_xarray takes the table of gridsim.sweep or gridsim.load_sweep, with its swept columns")

    # A step is told by all of its axis's values, since its first may repeat.
    naming = [axis["columns"][:1] if axis["is_random"] else axis["columns"] for axis in axes]
    steps = {own[0]: table.groupby(own, sort=False, dropna=False).ngroup().to_numpy() for own in naming}
    results = table.drop(columns=[column for own in naming for column in own]).assign(**steps)
    if results.duplicated(list(steps)).any():
        raise ValueError("the sweep holds the same point twice; drop one with drop_duplicates")
    data = xarray.Dataset.from_dataframe(results.set_index(list(steps)))
    for own in naming:
        firsts = table[own].drop_duplicates()
        data = data.assign_coords({column: (own[0], _coordinates(firsts[column])) for column in own})
    data.attrs = {name: table.attrs[name] for name in ("gridsim_version", "tolerance") if name in table.attrs}
    return data


def _coordinates(values: "pandas.Series[Any]") -> Any:
    """A column that has a removed key among its numbers is text in the table. That key becomes NaN."""
    import pandas

    numbers = pandas.to_numeric(values, errors="coerce")
    return (numbers if (numbers.notna() | (values == "null")).all() else values).to_numpy()
