"""Tell the Dask workers that can make a sweep's runs from those that cannot."""

from collections.abc import Callable
from typing import Any

from jaxce import __version__
from jaxce.errors import warn


def errand(device: str) -> Callable[..., Any]:
    """What a worker is sent: given a task, its outcomes; if unfit, its address and why, as a tuple.

    The function is nested so that it travels whole. A worker without jaxce could not even unpack
    a reference to this module.
    """
    version = __version__

    def jaxce_runs(task: dict[str, str], methods: Any = None, dask_worker: Any = None) -> Any:
        from distributed import get_worker

        address = (dask_worker or get_worker()).address
        try:
            import jaxce

            if jaxce.__version__ != version:
                return address, f"it has jaxce {jaxce.__version__}; install {version} there"
            from jaxce.runtime.devices import find_devices
            from jaxce.sweeps.cluster import work

            find_devices(device)
        except ImportError as failure:
            return address, f"{failure}; install jaxce {version} there, with the cluster extra"
        except Exception as failure:
            return address, str(failure) or repr(failure)
        return work(task, device, version, methods) if task else []

    return jaxce_runs


class Roster:
    """The workers that are connected, each checked once."""

    def __init__(self, client: Any, device: str) -> None:
        self.client, self.errand = client, errand(device)
        self.present: set[str] = set()
        self._faults: dict[str, str] = {}  # by address; empty for a fit worker

    @property
    def fit(self) -> set[str]:
        return {worker for worker in self.present if self._faults.get(worker) == ""}

    @property
    def unfit(self) -> set[str]:
        return {worker for worker in self.present if self._faults.get(worker)}

    def refresh(self) -> None:
        """See who has left, and check whoever has joined."""
        self.present = set(self.client.nthreads())
        self._faults = {at: why for at, why in self._faults.items() if at in self.present}
        if new := sorted(self.present - self._faults.keys()):
            answers = self.client.run(self.errand, {}, workers=new, on_error="return")
            for worker, answer in answers.items():
                if isinstance(answer, OSError):
                    continue  # it is leaving, or will be asked again
                if answer:
                    self.leave_out(worker, answer[1] if isinstance(answer, tuple) else repr(answer))
                else:
                    self._faults[worker] = ""

    def leave_out(self, worker: str, why: str) -> None:
        if not self._faults.get(worker):
            warn(f"the worker at {worker} is left out: {why}")
        self._faults[worker] = why
        self.present.add(worker)
