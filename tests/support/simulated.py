"""Runs whole federations through the parties' state machines, with no socket and no clock.

Time is a number that jumps to the next event. A test decides what becomes of each message, and how
long each task takes.
"""

import heapq
import json
import math
import sqlite3
from functools import partial
from itertools import count

from fedrel.daemon.exchange.effects import Compute, Detach, Reach, Send, Solve, Transact
from fedrel.daemon.exchange.machine import Machine, Reply
from fedrel.daemon.exchange.sealing import SealingKey
from fedrel.dp_node.inquiries import INQUIRIES, answer_inquiry
from fedrel.dp_node.network.domain import read_domain
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.dp_node.side import Domain, DomainSide
from fedrel.engine.limits.options import Options
from fedrel.harness import provision
from fedrel.protocol.methods import method_named
from fedrel.protocol.roster import Placement
from fedrel.questions.kinds import stated_kinds
from fedrel.sp_node.config import read_service
from fedrel.sp_node.requests import job_for_request, job_for_service
from fedrel.sp_node.services import Service
from fedrel.sp_node.side import ProviderSide
from fedrel.v1.evaluation_pb2 import EvaluateRequest
from support import commands


def at_once(_sender, _receiver, message):
    return [(0, message)]


def stage_of(message):
    """Returns the name of a message's body or, for shares, their round."""
    return message.shares.round if message.HasField("shares") else message.WhichOneof("body")


def copy_of(message):
    return type(message).FromString(message.SerializeToString())


class _Running:
    def __init__(self, world, party, identifier, steps, on_end=lambda _: None):
        self.world, self.party, self.id, self._on_end = world, party, identifier, on_end
        self.machine, self._began, self.ended_at = Machine(steps), world.now, None
        world.after(0, self.advance)

    def advance(self):
        machine, world = self.machine, self.world
        if machine.ending:
            return
        # The slack keeps rounding from waking a machine just before its time.
        for action in machine.advance(world.now - self._began + 1e-9):
            if isinstance(action, Send):
                action.message.id = self.id
                world.send(self.party, action.party, action.message)
            else:
                world.after(world.duration(self.party, action), partial(self._carry_out, action))
        if machine.ending:
            self.ended_at = world.now
            self._on_end(machine.ending)
        elif machine.wakes_at < math.inf:
            world.after(self._began + machine.wakes_at - world.now, self.advance)

    def _carry_out(self, task):
        def complete(reply):
            self.machine.complete(task, reply)
            self.advance()

        if isinstance(task, Detach):
            self.world.detach(self.party, task, complete)
            return
        try:
            reply = Reply(self._result_of(task))
        except Exception as error:
            reply = Reply(error=error)
        complete(reply)

    def _result_of(self, task):
        match task:
            case Transact():
                with self.world.records[self.party] as db:
                    return task.work(db)
            case Compute():
                return task.work()
            case Solve():
                return task.work(Options())
            case Reach():
                return {}

    def result(self):
        value, error = self.machine.ending
        if error:
            raise error
        return value


class World:
    """Holds a federation whose service provider is "sp".

    `carry(sender, receiver, message)` returns the delay and the message for each copy that arrives.
    A message of None ends the link. `duration(party, task)` returns a task's seconds.
    """

    def __init__(self, folder, scenario, settings=None):
        self.configs = provision(scenario, folder, settings=settings)
        self.provider = read_service(self.configs["sp"])
        self.names = sorted(set(self.configs) - {"sp"})
        self.setups = {name: read_domain(self.configs[name]) for name in self.names}
        self.reset()

    def reset(self):
        """Forgets all that has happened, as if every daemon were new."""
        self.carry, self.duration = at_once, lambda _party, _task: 0
        self.now, self._events, self._order = 0.0, [], count()
        self.sent, self.sides, self._detached = [], {}, {}
        self.domains, self.records = {}, {}
        for name, setup in self.setups.items():
            folder, key = self.configs[name].parent, SealingKey(setup.trust.key)
            self.domains[name] = Domain(setup, folder, key, lambda: None)
            self.records[name] = db = sqlite3.connect(":memory:")
            SCHEMA.migrate(db, 0)

    def reconfigure(self, name, changes):
        """Reloads a domain with these changes to its config. They last until `reset`."""
        path = self.configs[name]
        original = path.read_text()
        commands.edit_config(path, changes)
        self.domains[name] = self.domains[name]._replace(setup=read_domain(path))
        path.write_text(original)
        for (party, _), side in self.sides.items():
            if party == name:
                side.machine.recheck(self.domains[name].setup)
                side.advance()

    def reload_provider(self):
        self.provider = read_service(self.configs["sp"])

    def after(self, seconds, action):
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action))

    def run(self):
        """Goes on until nothing is left to happen. No side may then be waiting still."""
        while self._events:
            self.now, _, action = heapq.heappop(self._events)
            action()
        assert all(side.machine.ending for side in self.sides.values())

    def job(self, method="product", domains=None, **further):
        counts = domains or {name: len(own.terminal_nodes) for name, own in self.setups.items()}
        placements = {name: Placement(number) for name, number in counts.items()}
        service = Service("", placements, method_named(method), stated_kinds(further, placements))
        return job_for_service(service, self.provider)

    def own_job(self, method=None, **further):
        """Returns the job for the service provider's own service, as a client would ask it."""
        request = EvaluateRequest(kinds=json.dumps(further))
        request.method = method_named(method).number if method else 0
        return job_for_request(request, self.provider, self.configs["sp"])

    def evaluate_own(self, method=None, **further):
        side = self.begin(self.own_job(method, **further))
        self.run()
        return side.result()

    def begin(self, job, seconds=30, steps=None):
        steps = steps or ProviderSide(job, self.provider.config.limits).steps(seconds)
        side = self.sides["sp", job.id] = _Running(self, "sp", job.id, steps)
        return side

    def evaluate(self, method="product", seconds=30, **asked):
        side = self.begin(self.job(method, **asked), seconds)
        self.run()
        return side.result()

    def send(self, sender, receiver, message):
        self.sent.append((sender, receiver, message))
        for delay, carried in self.carry(sender, receiver, copy_of(message)):
            self.after(delay, partial(self._arrive, sender, receiver, message.id, carried))

    def _arrive(self, sender, receiver, identifier, message):
        side, body = self.sides.get((receiver, identifier)), message and stage_of(message)
        if side and not side.machine.ending:
            side.machine.lose(sender) if message is None else side.machine.deliver(sender, message)
            side.advance()
        elif body in ("invitation", *INQUIRIES):
            domain = self.domains[receiver]
            steps = answer_inquiry(domain, sender, message)
            if body == "invitation":
                steps = DomainSide(domain, sender, message).steps()
            self.sides[receiver, identifier] = _Running(self, receiver, identifier, steps)

    def detach(self, party, task, complete):
        key = (party, task.key or object())
        if isinstance(known := self._detached.get(key), Reply):
            complete(known)
        elif known:
            known.append(complete)
        else:
            self._detached[key] = [complete]
            _Running(self, party, "", task.steps, partial(self._settle, key))

    def _settle(self, key, reply):
        waiting = self._detached.pop(key)
        if not reply.error:
            self._detached[key] = reply
        for complete in waiting:
            complete(reply)

    def entries(self, name, columns="outcome"):
        rows = self.records[name].execute(f"SELECT {columns} FROM requests").fetchall()
        return rows if "," in columns else [value for (value,) in rows]

    def stages_sent_by(self, name):
        return [stage_of(message) for sender, _, message in self.sent if sender == name]

    def failure_of(self, name):
        """Returns the last failure that a domain sent, or None."""
        sent = (message for sender, _, message in reversed(self.sent) if sender == name)
        return next((message.failure for message in sent if message.HasField("failure")), None)
