"""The figures behind a chart, in the shape that Excel needs to draw it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.reports.report import Chart, Series


@dataclass(frozen=True)
class Layer:
    """One slice of a fan. Excel has no band, so slices are stacked on a base that is not drawn."""

    column: str
    depth: int
    """0 for the base, 1 for the widest band."""
    label: str = ""


@dataclass(frozen=True)
class Plot:
    chart: Chart
    frame: pd.DataFrame
    """What the chart-data sheet lists. Its first column is x."""
    by_category: bool
    """Bars and bands need an axis of evenly spaced labels. Anything else is drawn to scale."""
    layers: tuple[Layer, ...] = ()


def plot_of(chart: Chart) -> Plot:
    x = chart.frame.iloc[:, 0]
    to_scale = pd.api.types.is_numeric_dtype(x)
    bars = any(series.style == "bars" for series in chart.series)
    if chart.bands and (bars or (to_scale and not _evenly_spaced(x))):
        chart = _with_bands_as_lines(chart)
    frame = _drawn_columns(chart)
    if chart.bands:
        return _fan(chart, frame)
    if bars or not to_scale:
        return Plot(chart, frame, by_category=True)
    return Plot(chart, _with_corners(chart, frame), by_category=False)


def _evenly_spaced(x: pd.Series) -> bool:
    steps = np.diff(x.to_numpy(dtype=float))
    return bool(steps.size and np.allclose(steps, steps[0]))


def _with_bands_as_lines(chart: Chart) -> Chart:
    limits = [Series(column, "dashed", 5) for band in chart.bands for column in (band.low, band.high)]
    return replace(chart, series=[*chart.series, *limits], bands=())


def _drawn_columns(chart: Chart) -> pd.DataFrame:
    """What an axis cannot show, such as zero on a log scale, becomes a gap."""
    names = [series.column for series in chart.series] + [c for b in chart.bands for c in (b.low, b.high)]
    values = chart.frame[list(dict.fromkeys(names))].astype(float)
    values = values.where(np.isfinite(values) & ((values > 0) | (not chart.log_y)))
    x = chart.frame.iloc[:, [0]]
    return pd.concat([x, values.drop(columns=x.columns, errors="ignore")], axis=1).reset_index(drop=True)


def _with_corners(chart: Chart, frame: pd.DataFrame) -> pd.DataFrame:
    """A step holds its value up to the next x, so each x is listed twice."""
    steps = [series.column for series in chart.series if series.style == "steps"]
    if not steps:
        return frame
    corners = frame.copy()
    corners[steps] = frame[steps].shift()
    return pd.concat([corners.iloc[1:], frame]).sort_index(kind="stable").reset_index(drop=True)


def _fan(chart: Chart, frame: pd.DataFrame) -> Plot:
    """Where there is no band, as over past years, its slices have no height and its base stays level."""
    bands = chart.bands
    limits = frame[[band.low for band in bands] + [band.high for band in reversed(bands)]]
    heights = np.nan_to_num(np.diff(limits.to_numpy(), axis=1))
    base = limits.iloc[:, 0].fillna(limits.mean(axis=1).bfill().ffill())
    layers, columns = [Layer("Base of the fan", 0)], {"Base of the fan": base}
    for index in range(heights.shape[1]):
        depth = min(index, heights.shape[1] - 1 - index)
        layer = Layer(f"Height of slice {index + 1}", depth + 1, bands[depth].label if index == depth else "")
        layers.append(layer)
        columns[layer.column] = heights[:, index]
    return Plot(chart, pd.concat([frame, pd.DataFrame(columns)], axis=1), True, tuple(layers))
