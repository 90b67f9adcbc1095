"""The likelihood of one model on one sample, evaluated in compiled code."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ramsey_est.errors import DataError, OptionError
from ramsey_est.kernels import entry, plan
from ramsey_est.kernels.plan import LANES
from ramsey_est.likelihood.calendar import Calendar
from ramsey_est.likelihood.needed_states import needed_states
from ramsey_est.likelihood.system import observed_system, pushed_system, wide_loadings
from ramsey_est.likelihood.tape import record_tape
from ramsey_est.model.spec import CONSTANT, Estimated, ModelSpec
from ramsey_est.model.symbolic.expression import ONE, ZERO, Expr, parameter

Array = NDArray[np.float64]

STARTS = {
    "stationary": plan.STATIONARY,
    "fresh": plan.FRESH,
    "diffuse": plan.DIFFUSE,
    "wide": plan.WIDE,
    "exact-diffuse": plan.EXACT_DIFFUSE,
    "conditional": plan.FREE_COVARIANCE,
}
REASONS = {
    plan.UNDEFINED: "a coefficient, weight, variance or steady state takes an impossible value",
    plan.UNSOLVED: "no equilibrium was found",
    plan.EXPLOSIVE: "every equilibrium explodes",
    plan.INDETERMINATE: "the equilibrium is indeterminate",
    plan.NONSTATIONARY: "a root on or outside the unit circle leaves no stationary distribution",
    plan.SINGULAR: "the shocks do not move the observables independently",
    plan.NO_VAR: "the observables do not follow a first-order VAR",
    plan.SUNKEN: "the rate's steady state is not above the floor",
    plan.NO_SPELL: "at some date no spell at the floor is an equilibrium",
}


@dataclass(frozen=True)
class Summits:
    """Where each climb ended, in the order of the starts."""

    points: Array
    loglikes: Array
    converged: NDArray[np.bool_]


@dataclass(frozen=True)
class Errors:
    """Indexed [point, period], then by observable. All is NaN at an inadmissible point.

    Each error is given the past and the period's earlier observables; a rate with a floor comes
    last. At the floor it is the floor less the expected shadow rate. A missing value has an error
    and a variance of zero. `misses` is zero where the sequence of periods at the floor settled,
    and otherwise how far off it is, in standard deviations of the rate's news.
    """

    errors: Array
    variances: Array
    sequences: NDArray[np.int64]
    misses: Array


class CompiledLikelihood:
    """A function of the parameters in `free`; the others stay at the spec's defaults.

    `data` has one column for each observable. `constants` says, for all or for each, whether the
    model's steady state is its mean. The start "conditional" is step 5's VAR.
    `calendar` has the floor in the units of `data`. `lapses` counts the variance of random
    re-optimisations under quasi-commitment.
    """

    resolution = 1e-3  # two summits this close in height count as equally high
    has_steps = False

    def __init__(
        self,
        spec: ModelSpec,
        free: Sequence[str],
        data: ArrayLike,
        start: str = "stationary",
        constants: ArrayLike = False,
        calendar: Calendar | None = None,
        lapses: bool = True,
        presample: int = 0,
    ) -> None:
        self.free = tuple(free)
        self.start = start
        self._spec = spec
        self._explained = np.broadcast_to(np.asarray(constants, dtype=bool), len(spec.observables))
        self._penalty = ZERO
        self._lapses = lapses and spec.regime == "quasi" and start != "conditional"
        self._fields: dict[str, Any] = {
            "start": STARTS[start],
            "presample": presample,
            "n_roots": 0,
        }
        self._fields["horizon"] = plan.HORIZON if spec.floor else 0
        self._calendar = calendar or Calendar.of(spec, pd.RangeIndex(len(np.asarray(data))))
        self.rate = spec.observables.index(spec.floor.variable) if spec.floor else -1
        self._describe_data(data)

        # A floor is a constraint on what may look like a mere definition.
        responses = self._first_described(lean=spec.regime != "rule" and not spec.floor)
        if np.isnan(responses).any() and spec.regime != "rule":
            responses = self._first_described(lean=False)
        responses, lagged = responses[~np.isnan(responses).any(axis=(1, 2))], self._kept
        needed, self.n_roots = needed_states(
            responses, lagged, self.observed, start == "exact-diffuse"
        )
        self._fields["n_roots"] = self.n_roots * (start == "exact-diffuse")
        if needed != lagged:
            self._describe_model(needed)
        self._link()

    def with_data(self, data: ArrayLike, calendar: Calendar | None = None) -> Self:
        """The same model on another sample. It costs microseconds."""
        other = copy.copy(self)
        other._fields, other._calendar = dict(self._fields), calendar or self._calendar
        other._describe_data(data)
        other._link()
        return other

    def with_penalty(self, penalty: Expr, name: str) -> Self:
        """Less `penalty`, an expression in the parameters and in one more, called `name`."""
        other = self.with_data(self.data)
        other.free, other._penalty = (*self.free, name), penalty
        other._describe_model(self._kept)
        return other

    def pushed(self, rate: str) -> tuple[Self, list[int]]:
        """For `responses` alone, with wedges for shocks; and the unknown that each wedge is for.

        The first is `rate`, and the others are the promises.
        """
        other = self.with_data(self.data)
        other._lapses, other.start = False, "stationary"
        is_chosen = self.unknowns.index(rate) in self._system.conditions.conditions
        if self._spec.regime != "rule" and not is_chosen:  # it looked like a mere definition
            other._first_described(lean=False)
        other._system = pushed_system(self._spec, other._system, rate)
        other.n_shocks, conditions = other._system.n_shocks, other._system.conditions
        other._describe_model(other._kept)
        return other, [other.unknowns.index(rate), *(row for row, j in conditions.shock if j)]

    def frozen_at(self, point: Array) -> Self:
        """The smooth piece of the likelihood that holds `point`. Without a floor, that is all."""
        return self

    @property
    def censored(self) -> NDArray[np.bool_]:
        """The periods in which the rate is observed at the floor."""
        return self.data[:, self.rate] <= self._calendar.floors

    def errors(self, points: ArrayLike) -> Errors:
        """The forecast errors at each row. The VAR likelihood has none."""
        p = self.data.shape[1]
        out = self._run(entry.ERRORS, points, len(self.data) * (plan.DETAILS + 2 * p))
        out[out[:, 1] != plan.OK] = np.nan
        details = out[:, 2:].reshape(len(out), len(self.data), -1)
        high, low = np.nan_to_num(details[..., 1:3]).astype(np.int64).transpose(2, 0, 1)
        errors, variances = np.split(details[..., plan.DETAILS :], 2, axis=2)
        return Errors(errors, variances, high * plan.HALF + low, details[..., 3])

    def value(self, point: Array) -> float:
        """The log-likelihood; minus infinity at an inadmissible point."""
        return self._run(entry.VALUE, point, 0).item(0)

    def values(self, points: ArrayLike) -> Array:
        return self._run(entry.VALUE, points, 0)[:, 0]

    def scores(self, points: ArrayLike) -> tuple[Array, Array]:
        """The log-likelihood and its exact gradient at each row; NaN where inadmissible."""
        out = self._run(entry.SCORE, points, len(self.free))
        out[out[:, 1] != plan.OK, 2:] = np.nan
        return out[:, 0], out[:, 2:]

    def terms(self, points: ArrayLike) -> Array:
        """Each period's log-likelihood at each row, from the square-root filter."""
        return self._by_period(self._run(entry.TERMS, points, self._fields["n_periods"]))

    def information(self, point: Array, box: Array) -> Array:
        """The outer product of the periods' scores, by differences that stay in the box."""
        steps = 1e-6 * np.hypot(point, box[2])
        steps = np.where(point + steps > box[1], -steps, steps)
        terms = self.terms(np.vstack([point, point + np.diag(steps)]))
        with np.errstate(invalid="ignore"):
            scores = np.nan_to_num((terms[1:] - terms[0]) / steps[:, None], posinf=0, neginf=0)
        return scores @ scores.T

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The model's variables, then auxiliary ones and multipliers."""
        return self._system.conditions.names

    @property
    def states(self) -> NDArray[np.int64]:
        """The positions of the unknowns whose lags matter."""
        return self._fields["states"]

    @property
    def n_kept(self) -> int:
        """How many of the `states`, from the first, the observables depend on."""
        return len(self._kept)

    @property
    def promises(self) -> NDArray[np.int64]:
        """For each of those, 1 if it is a promise."""
        return self._fields["promises"]

    @property
    def observed(self) -> tuple[int, ...]:
        """The positions of the unknowns that are observed, with any measurement error."""
        return self._system.observed

    @property
    def shock_names(self) -> list[str]:
        """What each of the first `n_shocks` stands for: a shock, or an observable's error."""
        names = [*self._spec.shocks, *self._spec.observables]
        return [names[source] for source in self._system.sources]

    def responses(self, points: ArrayLike, lapses: bool = False) -> list[Array]:
        """Each unknown's response to the lagged `states`, and to the shocks; NaN if unsolved.

        With `lapses`, their noise follows the shocks.
        """
        n, n_states = len(self.unknowns), len(self.states)
        width = n_states + self.n_shocks + self._fields["n_lapses"]
        out = self._run(entry.RESPONSE, points, n * width)
        out[out[:, 1] != plan.OK] = np.nan
        found = out[:, 2:].reshape(len(out), n, width)
        last = width if lapses else n_states + self.n_shocks
        return [found[..., :n_states], found[..., n_states:last]]

    def climb(
        self,
        starts: ArrayLike,
        box: Array,
        max_steps: int = 1000,
        information: Array | None = None,
        goal: float = math.nan,
    ) -> Summits:
        """Climb from each start. The rows of `box` are lower bounds, upper bounds and scales.

        Given the `information` at the first start, the climb is quicker, and only its height is
        accurate. Given a `goal`, it ends once it is too slow to reach that height, or to gain much.
        """
        starts, n = self._rows(starts), len(self.free)
        curvature = np.zeros((n, n))
        if information is not None:
            stretch = np.hypot(box[2], starts[0])  # into the climb's own coordinates
            curvature = information * np.outer(stretch, stretch) + np.eye(n)
        given = np.ascontiguousarray(np.vstack([box, np.full(n, goal), curvature, starts]))
        out = np.empty((len(starts), 2 + n))
        entry.run(self._plans, entry.CLIMB, given, out, max_steps)
        return Summits(out[:, 2:], out[:, 0], out[:, 1] == 1)

    def reasons(self, points: ArrayLike) -> list[str | None]:
        """Why each point is inadmissible, or None where it is not."""
        return [REASONS.get(int(status)) for status in self._run(entry.VALUE, points, 0)[:, 1]]

    def solvable(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Where the model has a solution, though with a floor it may rule these data out."""
        out = self._run(entry.VALUE, points, 0)
        return np.isfinite(out[:, 0]) | (out[:, 1] == plan.NO_SPELL)

    def typical_points(self) -> Array:
        """Points near the file's values; off them, so that a zero there hides no structure."""
        given = {each.name: each for each in self._spec.estimated}
        boxes = [given.get(name, Estimated(name, self._spec.defaults[name])) for name in self.free]
        centre = np.array([each.initial for each in boxes])
        wobble = np.random.default_rng(0).uniform(-0.05, 0.05, (8, len(centre)))
        points = centre + wobble * (abs(centre) + 0.01)
        return points.clip([each.lower for each in boxes], [each.upper for each in boxes])

    def _rows(self, points: ArrayLike) -> Array:
        rows = np.array(points, dtype=float, order="C", ndmin=2)
        if rows.ndim != 2 or rows.shape[1] != len(self.free):
            raise OptionError(
                f"Expected {len(self.free)} values a point, in the order {', '.join(self.free)}; "
                f"got an array of shape {np.shape(points)}."
            )
        return rows

    def _run(self, task: int, points: ArrayLike, width: int) -> Array:
        rows = self._rows(points)
        return entry.run(self._plans, task, rows, np.empty((len(rows), 2 + width)))

    def _by_period(self, out: Array) -> Array:
        terms = np.zeros((len(out), len(self.data)))  # periods conditioned on add nothing
        terms[:, len(self.data) - self._fields["n_periods"] :] = out[:, 2:]
        terms[out[:, 1] != plan.OK] = -np.inf
        return terms

    def _describe_data(self, data: ArrayLike) -> None:
        self.data = used = np.array(data, dtype=float)
        if used.ndim != 2 or used.shape[1] != len(self._spec.observables) or not len(used):
            raise DataError(f"The data need one column for each of {self._spec.observables}.")
        if self.start == "conditional":
            complete = ~np.isnan(used).any(axis=1)
            pairs = np.flatnonzero(complete[:-1] & complete[1:])
            if len(pairs) <= 2 * used.shape[1]:
                raise DataError(
                    f"Only {len(pairs)} pairs of consecutive periods are complete, too few for a "
                    "VAR. Use a longer sample."
                )
            first = int(complete.argmax())
            self._fields.update(
                first=_padded(used[[first]]),
                n_pairs=len(pairs),
                before=_padded(used[pairs]),
                after=_padded(used[pairs + 1]),
            )
            used = used[first + 1 :]
        if (skipped := self._fields["presample"]) + (self.start == "wide" and not skipped) >= len(
            used
        ):
            raise DataError(
                f"The sample has {len(used)} periods, and none is left once {skipped or 1} have "
                "trained the filter. Use a longer one, or a shorter --presample."
            )
        dates = np.zeros((len(self.data), LANES))
        dates[:, plan.FLOOR], dates[:, plan.CENSORED] = self._calendar.floors, self.censored
        dates[:, plan.SIZES], dates[:, plan.FROZEN] = self._calendar.kinds, -1
        self._fields["calendar"], self._fields["times"] = dates, 0
        if self._spec.trends:
            self._fields["times"] = _padded(self._calendar.trend_times(self._explained))
        self._fields.update(data=_padded(used), n_periods=len(used), has_gaps=np.isnan(used).any())

    def _first_described(self, lean: bool) -> Array:
        """Describe the model with all its lagged states. Returns typical responses to those."""
        # A constant promise moves nothing on average, but its lapses do.
        constants = bool(self._explained.any()) or self._lapses
        self._system = observed_system(self._spec, self.free, constants, lean)
        self.n_shocks, conditions = self._system.n_shocks, self._system.conditions
        lagged = sorted({conditions.states[j] for _, j in conditions.lag})
        self._describe_model([j for j in lagged if conditions.names[j] != CONSTANT[0]])
        return self.responses(self.typical_points())[0][:, :, : len(self._kept)]

    def _describe_model(self, kept: list[int], wedges: Sequence[str] = ()) -> None:
        """`wedges` are parameters that add the states and the shocks to the rate's equation."""
        self._kept = kept
        system, conditions = self._system, self._system.conditions
        states = kept + [state for state in conditions.states if state not in kept]
        moved = [states.index(state) for state in conditions.states]
        promises = {conditions.states[position] for position in conditions.promises}
        lapsing = [state for state in kept if state in promises and self._lapses]
        n_shocks = system.n_shocks + system.n_news + len(lapsing)
        n_given = len(states) + n_shocks
        inputs = {(i, moved[j]): c for (i, j), c in conditions.lag.items()}
        inputs |= {(i, len(states) + j): c for (i, j), c in conditions.shock.items()}
        inputs |= {(i, n_given + j): c for (i, j), c in conditions.lead.items()}
        for i, j in conditions.lag:
            if conditions.states[j] in lapsing:
                column = n_given - len(lapsing) + lapsing.index(conditions.states[j])
                inputs[i, column] = ONE / self._spec.discount
        for j, name in zip(chain(range(len(kept)), count(len(states))), wedges, strict=False):
            place = system.rate_equation, j
            inputs[place] = inputs.get(place, ZERO) + parameter(name)
        entries = [(i, j, c) for part in (conditions.current, inputs) for (i, j), c in part.items()]
        expressions = [conditions.lapse, system.radius, self._penalty, *(c for _, _, c in entries)]
        spec = self._spec
        own = [
            name for name, is_own in zip(spec.observables, self._explained, strict=True) if is_own
        ]
        centres = {name: spec.levels.get(name, ZERO) for name in own} | dict(spec.centres)
        levels = [
            each.get(name, ZERO) for name in spec.observables for each in (centres, spec.trends)
        ]
        loadings = wide_loadings(spec, system, kept) if self.start == "wide" else {}
        sizes = [
            row[source] if source < len(row) else ONE
            for row in self._calendar.scales
            for source in [*system.sources, *[len(row)] * len(lapsing)]
        ]
        tape = record_tape(
            [*expressions, *levels, *sizes, *loadings.values(), *system.guards],
            self.free,
            spec.defaults,
        )
        outputs = iter(tape.outputs)
        lapse, radius, penalty, *registers = islice(outputs, len(expressions))
        self._fields["levels"] = _table([(own, *islice(outputs, 2)) for own in self._explained])
        self._fields["sizes"] = _table(list(islice(outputs, len(sizes))))
        self._fields["loadings"] = _table([(*place, next(outputs)) for place in loadings])
        self._solved = [
            (each, _padded(np.array([each.tape.registers])), _table(each.tape.code))
            for each in tape.systems
        ]
        names = [conditions.names[state] for state in states]
        twists = [(a, moved[b], c, moved[d]) for a, b, c, d in conditions.twist]
        n_steered = len(conditions.steered.intersection(conditions.forward))
        inner = [k for k, state in enumerate(states) if state in conditions.steered]
        lagged = {moved[j] for _, j in conditions.lag}.intersection(inner)
        inner.sort(key=lambda k: k not in lagged)
        unit = names.index(CONSTANT[0]) if CONSTANT[0] in names else -1
        self._fields.update(
            n_parameters=len(self.free),
            n_registers=len(tape.registers),
            registers=_padded(np.array([tape.registers])),
            n_instructions=len(tape.code),
            code=_table(tape.code),
            n_unknowns=len(conditions.names),
            n_states=len(states),
            n_shocks=n_shocks,
            n_lapses=len(lapsing),
            penalty=penalty,
            n_news=system.n_news,
            rate=self.rate,
            is_dated=bool(spec.floor or spec.dated_sizes),
            n_forward=len(conditions.forward),
            states=_table(states),
            forward=_table(conditions.forward),
            n_driven=len(set(states) - conditions.forcing),
            driven=_table(
                sorted(range(len(states)), key=lambda k: states[k] in conditions.forcing)
            ),
            n_current=len(conditions.current),
            n_entries=len(entries),
            entries=_table([(i, j, r) for (i, j, _), r in zip(entries, registers, strict=True)]),
            n_twists=len(twists),
            twists=_table(twists),
            n_inner_forward=n_steered,
            n_inner_lags=len(lagged),
            by_newton=n_steered * len(lagged) <= plan.NEWTONS_LIMIT,
            n_inner_states=len(inner),
            inner_states=_table(inner),
            inner_twists=_table([(a, inner.index(b), c, inner.index(d)) for a, b, c, d in twists]),
            lapse=lapse,
            radius=radius,
            first_unsteered=n_steered,
            n_kept=len(kept),
            n_observables=len(system.observed),
            outputs=_table([*kept, *system.observed]),
            unit=unit,
            constant=unit if own else -1,
            has_levels=bool(own and unit >= 0) or not all(each.equals(0) for each in levels),
            n_sources=len({source for source, _ in loadings}),
            n_loadings=len(loadings),
            n_systems=len(tape.systems),
            promises=_table([state in promises for state in kept]),
        )
        self._link()

    def _link(self) -> None:
        """Write the record. It holds addresses, which this object keeps alive."""
        self._plans = np.zeros(1, dtype=plan.PLAN)
        self._tables = [
            _table(each.table(a.ctypes.data, b.ctypes.data)) for each, a, b in self._solved
        ]
        self._fields["systems"] = _table([table.ctypes.data for table in self._tables])
        for name, value in self._fields.items():
            self._plans[name] = value.ctypes.data if isinstance(value, np.ndarray) else value

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _fields=dict(state["_fields"]))
        self._link()


def _table(values: Sequence[Any]) -> NDArray[np.int64]:
    return np.array(values, dtype=np.int64)


def _padded(matrix: Array) -> Array:
    out = np.zeros((len(matrix), LANES * math.ceil(matrix.shape[1] / LANES)))
    out[:, : matrix.shape[1]] = matrix
    return out
