"""A Dask cluster: connecting, sending work, and making sure that there are workers fit to do it.

The scheduler is sent only bytes and functions of the standard library, so it needs no Skerry of its own.
"""

import asyncio
import logging
import math
import operator
import os
import pickle
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from typing import Any

from skerry.core import jobs
from skerry.core.errors import InputError, NumericalError, SkerryError, counted, listed, quoted
from skerry.core.installation import CODE, installation

CONNECT_TIMEOUT = 5.0  # seconds
WORKER_WAIT = 15.0  # seconds for which a cluster may have no workers, unless SKERRY_WORKER_WAIT says otherwise
LOOK_INTERVAL = 0.5  # seconds between looks at who has joined or left


class _Description:
    """Unpickles as the installation there. Dask would hide the kind of error that unpickling a function raised."""

    def __reduce__(self) -> tuple[Callable[[], dict[str, str]], tuple[()]]:
        return installation, ()


class Cluster:
    def __init__(self, client: Any, address: str, work: Callable[[Any], Any], patience: float) -> None:
        self.client, self.address, self.patience, self.job = client, address, patience, jobs.current()
        self.threads, self.had_workers = 0, False
        self._fit, self._pending = set[str](), list[Future[Any]]()
        self._last_manned = self._next_look = time.monotonic()
        self.look()
        # The work goes once, as a task, so that the scheduler can restore it if a worker dies.
        self._work = client.submit(pickle.loads, pickle.dumps(partial(_perform, installation(), work)), pure=False)

    def submit(self, task: Any) -> Future[Any]:
        """Done once the result is here. Dask's own future is done sooner, and then blocks if its worker has died."""
        remote = self.client.submit(operator.call, self._work, pickle.dumps(task), pure=False)

        async def fetch() -> Any:
            return await remote

        future = asyncio.run_coroutine_threadsafe(fetch(), self.client.loop.asyncio_loop)
        self._pending = [*(each for each in self._pending if not each.done()), future]
        return future

    def abandon(self) -> None:
        for future in self._pending:
            future.cancel()

    def watch(self) -> int:
        """Call this often. Gives the number of tasks to keep under way, which grows as workers join."""
        if time.monotonic() >= self._next_look:
            self.look()
        return 4 * max(2, self.threads)

    def look(self) -> None:
        """Raise if a worker is unfit, or if there has been none for too long."""
        workers = self.client.nthreads()
        self._examine(sorted(set(workers) - self._fit))
        now = time.monotonic()
        self.threads, self._next_look = sum(workers.values()), now + LOOK_INTERVAL
        if workers or not self.job.waiting_for:
            self._last_manned = now
        self.had_workers |= bool(workers)
        self.job.waiting_for = "" if workers else "the cluster's workers"
        if now - self._last_manned <= self.patience:
            return
        scheduler, waited = f"the Dask scheduler at {self.address}", f"{self.patience:g} s"
        if self.had_workers:
            raise NumericalError(
                f"{scheduler} lost all its workers before the job was done, and none joined within {waited}: "
                "check their limits of time and memory"
            )
        raise InputError(
            f"{scheduler} has no workers, and none joined within {waited}: "
            f"start some with 'dask worker {self.address}', or wait until yours have started"
        )

    def _ask(self, workers: list[str], question: Callable[..., Any], *arguments: object) -> dict[str, Any]:
        """Each one's answer, or its exception. Those that are slow or have just left are missing."""
        try:
            answers = self.client.run(
                question, *arguments, workers=workers, on_error="return", callback_timeout=CONNECT_TIMEOUT
            )
        except TimeoutError:
            return {}
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

    def _examine(self, workers: list[str]) -> None:
        if not workers:
            return
        answers = self._ask(workers, pickle.loads, pickle.dumps(_Description()))
        faults = {worker: self._fault(worker, answer) for worker, answer in answers.items()}
        unfit = [worker for worker, fault in faults.items() if fault]
        if unfit:
            raise _refusal(unfit[0], faults[unfit[0]], len(unfit) - 1)
        self._fit.update(faults)

    def _fault(self, worker: str, answer: Mapping[str, str] | Exception) -> str:
        if not isinstance(answer, Exception):
            return difference(answer, installation())
        missing = (answer.name or "") if isinstance(answer, ModuleNotFoundError) else ""
        if missing in ("skerry", "skerry.core"):
            return "does not have Skerry"
        if missing.startswith("skerry."):  # too old to describe itself
            theirs = self._ask([worker], metadata.version, "skerry").get(worker)
            known = {"Skerry": theirs} if isinstance(theirs, str) else {}
            return difference(installation() | known | {CODE: ""}, installation())
        return f"cannot load Skerry ({type(answer).__name__}: {quoted(answer, 120)})"


def difference(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """What is wrong with a worker's installation; empty if nothing is."""
    names = [name for name in ours if name != CODE and theirs.get(name) != ours[name]]
    if names:
        there, here = (listed(f"{name} {side.get(name, '?')}" for name in names) for side in (theirs, ours))
        return f"has {there}, but this computer has {here}, so its results could differ"
    if theirs.get(CODE) != ours[CODE]:
        return f"has another build of Skerry {ours['Skerry']} than this computer, so its results could differ"
    return ""


def _refusal(worker: str, fault: str, others: int = 0) -> InputError:
    more = f" ({counted(others, 'other worker')} cannot be used either)" if others else ""
    return InputError(f"the Dask worker at {worker} {fault}{more}: install the same as here, and restart the workers")


def _perform(expected: Mapping[str, str], work: Callable[[Any], Any], task: bytes) -> Any:
    """On a worker. One that has just joined may be handed a task before it has been examined."""
    from distributed import get_worker

    fault = difference(installation(), expected)
    if fault:
        raise _refusal(get_worker().address, fault)
    return work(pickle.loads(task))


def _patience() -> float:
    text = os.environ.get("SKERRY_WORKER_WAIT") or str(WORKER_WAIT)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"SKERRY_WORKER_WAIT is {quoted(text)}, and must be a number of seconds")
    return seconds


def _close(client: Any) -> None:
    """A client that is trying to reconnect logs a traceback when it is closed."""
    log = logging.getLogger("distributed.client")
    log.disabled = True
    try:
        client.close()
    finally:
        log.disabled = False


@contextmanager
def connected(address: str, work: Callable[[Any], Any]) -> Iterator[Cluster]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: install Skerry with the extra 'cluster'") from None
    job, patience = jobs.current(), _patience()
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: check the address and that it runs") from error
    try:
        cluster = Cluster(client, address, work, patience)
        try:
            yield cluster
        except (SkerryError, OSError, CancelledError):
            raise
        except Exception:
            cluster.look()  # a newcomer without Skerry fails in ways that do not say so
            raise
        finally:
            cluster.abandon()
    except KilledWorker as error:
        raise NumericalError("one piece of the job ended several Dask workers, perhaps for lack of memory") from error
    except (OSError, CancelledError) as error:
        raise NumericalError(f"the Dask scheduler at {address} went away before the job was done") from error
    finally:
        job.waiting_for = ""
        _close(client)
