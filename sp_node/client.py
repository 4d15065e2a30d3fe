"""Asks a running service provider daemon for evaluations."""

import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import grpc

from fedrel.daemon.config import PartyConfig, read_config, read_document
from fedrel.daemon.exchange import wire
from fedrel.daemon.identity.cards import Card
from fedrel.daemon.identity.keys import PREVIOUS, Key, read_key
from fedrel.daemon.identity.trust import read_trust
from fedrel.daemon.transport.call_errors import peer_error, stated_error
from fedrel.daemon.transport.channels import blocking_channel
from fedrel.engine.errors import FedrelError, InputError
from fedrel.engine.model.probability import Probability
from fedrel.protocol.methods import method_named
from fedrel.protocol.question import canonical_form
from fedrel.protocol.roster import Placement, check_name
from fedrel.protocol.version import mismatch_error
from fedrel.questions.kinds import stated_kinds
from fedrel.sp_node.config import read_service
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.forecast import Forecast
from fedrel.v1 import common_pb2, evaluation_pb2, evaluation_pb2_grpc

Domains: TypeAlias = Mapping[str, int | Sequence[str]]
"""Gives each domain of a roster a number of terminals, which is 0 for transit, or its sites."""


_CLIENT_DEADLINE_SECONDS = 30.0
_LOST_CONNECTION = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.UNAUTHENTICATED,
)
_LONGEST_CHECK = 3600


class Client:
    """Asks a running service provider's daemon for evaluations, over mutual TLS.

    `config` is the path of the service provider's own config, or of the config of a client that it
    has pinned. Connections are kept between evaluations, so use it in a `with` statement or call
    `close`. Many threads may use one client at once.

    >>> from fedrel.harness import Client, Federation
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with Federation(scenario) as federation:
    ...     with Client(federation.service_provider.config) as client:
    ...         result = client.evaluate("embedded", domains={"east": 1, "west": 1}, deadline=60)
    >>> result.method, round(result.unreliability.upper, 6)
    ('embedded', 0.01)
    """

    def __init__(self, config: str | os.PathLike[str]) -> None:
        self._path = Path(config)
        self._key, self._daemon, self._deadline = _read_files(self._path)
        self._idle: list[grpc.Channel] = []
        self._open: set[grpc.Channel] = set()
        self._lock = threading.Lock()
        self._is_closed = False

    def evaluate(
        self,
        method: str | None = None,
        *,
        domains: Domains | None = None,
        deadline: float | None = None,
        thorough: bool = False,
        service: str | None = None,
        hubs: Sequence[str] = (),
        outages: bool | Mapping[str, Any] = False,
        diversity: bool = False,
        maintenance: bool = False,
        **further: Any,
    ) -> Evaluation:
        """Runs one evaluation, and returns its bounds.

        - `method`: `"product"`, `"refined"`, `"embedded"`, `"embedded-thorough"` or `"routes"`.
          The default is in the service provider's config.
        - `domains`: replaces that config's roster. It gives each domain a number of terminals,
          which is 0 for transit, or a list of its sites, as in `{"north": 2, "south": ["rome"],
          "west": 0}`.
        - `deadline`: the most seconds to wait. The default is the config's `deadline_seconds`, or
          30 for a pinned client.
        - `thorough`: spends more work on narrower bounds. It turns `embedded` into
          `embedded-thorough`, which each domain must allow, and does nothing under `product`.
        - `service`: a service of that config, in place of the default one. It excludes `domains`.
        - `hubs`: domains of the roster. Each site elsewhere then gets bounds of its own on reaching
          some site in them. That needs `embedded` or `routes`, and every `policy.per_site`.
        - `outages`: also estimates how often the service is down, and for how long. Give `True`, or
          settings such as `{"period": "quarter", "repair_distribution": "lognormal"}`. That needs
          the same methods, and `policy.outages` and repair times at every domain. With `hubs`, each
          site gets its own outages too.
        - `diversity`: for a service on routes, first checks in private what the routes share. Each
          domain must approve each check, and the default deadline is the daemon's longest.
        - `maintenance`: for a service on routes, also finds in private the hours of the next 31
          days in which the domains' planned works take all the routes down.

        Raises `InputError` if the request is wrong, and `EvaluationError` for any other failure.
        """
        further |= {"hubs": hubs, "outages": outages, "diversity": diversity}
        further["maintenance"] = maintenance
        request = self._request(method, domains, deadline, thorough, service, **further)
        response = self._call("Evaluate", request, request.deadline_seconds or _LONGEST_CHECK)
        name, daemon = self._key.certificate.name, self._daemon.name
        own = "this command" if name == daemon else name
        if error := mismatch_error(own, daemon, response.protocol):
            raise error
        # JSON has only a target's availability, which would lose the digits of a very high one.
        target = Probability(response.target.up, response.target.down)
        result = Evaluation.from_dict(json.loads(response.json))
        return replace(result, target=target) if result.target else result

    def services(self) -> list[str]:
        """Returns the names of the daemon's services. The one in `[domains]` is `"default"`."""
        request = evaluation_pb2.ListServicesRequest()
        return list(self._call("ListServices", request, self._deadline).services)

    def dry_run(
        self, method: str | None = None, *, services: Sequence[str] = (), **asked: Any
    ) -> list[Forecast]:
        """Asks the domains whether they would take part, and spends no budget.

        It returns a `Forecast` for each of the `services`, as if they were evaluated in that order,
        or one for the default service. The other arguments are those of `evaluate`. A domain puts a
        question that needs approval before its operator.
        """
        names = [services] if isinstance(services, str) else services
        requests = [self._request(method, service=name, **asked) for name in names]
        requests = requests or [self._request(method, **asked)]
        request = evaluation_pb2.DryRunRequest(evaluations=requests)
        response = self._call("DryRun", request, requests[0].deadline_seconds or self._deadline)
        return [Forecast.from_message(item) for item in response.forecasts]

    def _request(
        self,
        method: str | None,
        domains: Domains | None = None,
        deadline: float | None = None,
        thorough: bool = False,
        service: str | None = None,
        diversity: bool = False,
        maintenance: bool = False,
        **further: Any,
    ) -> evaluation_pb2.EvaluateRequest:
        seconds = self._deadline if deadline is None else deadline
        if not 0 < seconds < 1e6:
            raise InputError(f"the deadline must be a positive number of seconds, not {seconds}")
        request = evaluation_pb2.EvaluateRequest(
            deadline_seconds=0 if diversity and deadline is None else seconds,
            diversity=diversity,
            maintenance=maintenance,
            thorough=thorough,
            service="" if service is None else check_name(service),
            kinds=json.dumps(canonical_form(stated_kinds(further, {}))),
        )
        if method is not None:
            request.method = wire.method_number(method_named(method))
        for name, where in (domains or {}).items():
            request.domains[name].CopyFrom(common_pb2.Placement(**placement_of(where).as_dict()))
        return request

    def _call(self, name: str, request: object, seconds: float) -> Any:
        """Makes one call of the EvaluationService. It follows a key rotation by calling again."""
        used = self._key, self._daemon
        try:
            with self._channel() as channel:
                call = getattr(evaluation_pb2_grpc.EvaluationServiceStub(channel), name)
                return call(request, timeout=seconds)
        except grpc.RpcError as error:
            if _is_lost(error) and error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                with suppress(InputError):
                    self._key, self._daemon, _ = _read_files(self._path)
            if (self._key, self._daemon) == used or not _is_lost(error):
                raise self._error_from(error) from None
        return self._call(name, request, seconds)

    @contextmanager
    def _channel(self) -> Iterator[grpc.Channel]:
        """Lends a channel to one call. After a lost connection, the next call makes a new one.

        A channel that has failed would wait out its back-off, though the daemon may be back.
        """
        with self._lock:
            if self._is_closed:
                raise ValueError("the client is closed")
            channel = self._idle.pop() if self._idle else blocking_channel(self._key, self._daemon)
            self._open.add(channel)
        is_lost = False
        try:
            yield channel
        except grpc.RpcError as error:
            is_lost = _is_lost(error)
            raise
        finally:
            with self._lock:
                self._idle.append(channel)
                while is_lost and self._idle:
                    self._open.discard(lost := self._idle.pop())
                    lost.close()

    def _error_from(self, error: grpc.RpcError) -> FedrelError:
        """Returns the error for a failed call, by its status code and its trailing metadata."""
        if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
            return InputError(error.details() or "")
        return peer_error(error, self._daemon)

    def close(self) -> None:
        """Closes the client's connections. It cannot evaluate afterwards."""
        with self._lock:
            self._is_closed = True
            channels = list(self._open)
        for channel in channels:
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _is_lost(error: grpc.RpcError) -> bool:
    return not stated_error(error) and error.code() in _LOST_CONNECTION


def _read_files(path: Path) -> tuple[Key, Card, float]:
    """Returns the key to call with, the daemon's card, and the default deadline."""
    if read_document(path)[0] == "client":
        trust = read_trust(read_config(path, PartyConfig, "client"), path.parent)
        if len(providers := trust.pins_of_role("sp")) != 1:
            cause = f"a client must pin one service provider, not {len(providers)}"
            raise InputError(cause, place=str(path))
        return trust.key, providers[0], _CLIENT_DEADLINE_SECONDS
    service = read_service(path)
    config, card = service.config, service.trust.card
    # Just after a rotation, the daemon still shows the previous certificate.
    previous = path.parent / config.keys / PREVIOUS
    shown = [read_key(previous, config.name).certificate] if previous.exists() else []
    address = config.local_address(path.parent)
    daemon = replace(card, address=address, certificates=(*shown, *card.certificates))
    return service.trust.key, daemon, config.deadline_seconds


def placement_of(where: int | Sequence[str]) -> Placement:
    """Returns the placement for one value of `Domains`."""
    if isinstance(where, int):
        return Placement(terminal_count=where)
    return Placement(sites=(where,) if isinstance(where, str) else tuple(where))
