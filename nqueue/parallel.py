"""Parameter sweeps, on this process or on any executor."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def sweep(
    function: Callable[[Item], Outcome], items: Iterable[Item], executor: Executor | None = None
) -> list[Outcome]:
    """Apply ``function`` to each item and return the outcomes in the items' order.

    Parameters
    ----------
    function
        What to compute, such as ``periodic``. Processes and clusters must be able to pickle it.
    items
        Its arguments, such as queues.
    executor
        Any ``concurrent.futures`` executor; for Dask, ``client.get_executor()``. By default the
        items are computed here, one after another. The outcomes are the same either way.

    Raises
    ------
    Exception
        Whatever ``function`` raises first; work that has not begun is then cancelled.

    Examples
    --------
    >>> import nqueue as nq
    >>> queues = [nq.Queue(nq.Sinusoid(6, 6, 24), nq.Exponential(0.5), s) for s in (8, 9)]
    >>> [round(day.average("p_delay"), 3) for day in nq.sweep(nq.periodic, queues)]
    [0.165, 0.086]
    """
    if executor is None:
        return [function(item) for item in items]
    futures = [executor.submit(function, item) for item in items]
    try:
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
