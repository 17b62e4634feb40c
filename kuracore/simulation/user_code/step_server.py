"""The process in which a user's method runs. It takes the steps that it is asked for.

It holds no state of a lane, so any lane with the same code may use it next.
"""

import faulthandler
import io
import os
import signal
import sys
from functools import partial
from time import process_time
from typing import IO, Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.delay.past import Past
from kuracore.simulation.user_code.delayed_steps import DelayedSteps, Slope
from kuracore.simulation.user_code.equations_for_users import (
    UsersSystem,
    order_parameter,
    sigma_dot,
    with_noise_of_step,
    with_present_past,
)
from kuracore.simulation.user_code.loaded_method import LoadedMethod, MethodError
from kuracore.simulation.user_code.repeatability import CheckedMethod
from kuracore.simulation.user_code.step_failures import UsersFile
from kuracore.simulation.user_code.step_messages import (
    END_OF_PRINTING,
    LoadRequest,
    PlannedStep,
    Reply,
    StepModel,
    StepRequest,
    receive,
    send,
)


class _Printing(io.FileIO):
    """Standard output and error, which notes that it was used."""

    used = False

    def write(self, data: Any, /) -> int:
        self.used = True
        return super().write(data)


class _Server:
    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies
        self._timeout, self._oscillators = 0.0, 0
        self._method: CheckedMethod
        self._system: UsersSystem
        self._delay: DelayedSteps | None = None

    def answer(self, request: LoadRequest | StepRequest) -> Reply:
        reply, self._timeout = Reply(), request.timeout
        self._restart_timeout()
        try:
            if isinstance(request, LoadRequest):
                method = LoadedMethod(UsersFile(request.code, request.source))
                self._method = CheckedMethod(method, self._restart_timeout)
            else:
                self._take_steps(request, reply)
        except MethodError as error:
            reply.failure = error.failure
        faulthandler.cancel_dump_traceback_later()
        return reply

    def _restart_timeout(self) -> None:
        """Restart the timeout. It sends the stack and ends the process, even inside C code."""
        faulthandler.dump_traceback_later(self._timeout, file=self._replies, exit=True)

    def _load_model(self, model: StepModel, past: dict[str, Floats] | None) -> None:
        path, term, self._delay = model.noise, model.equation.delayed, None
        if term and model.first_past and past:
            self._delay = DelayedSteps(term, model.first_past, Past.from_arrays(past))
        N = self._oscillators = model.system.oscillators
        self._system = UsersSystem(model.equation, model.omega, N, path, self._delay)
        if path.strength:  # loading the kernel of the noise does not count against the timeout
            faulthandler.cancel_dump_traceback_later()
            with_noise_of_step(self._system, 0, 0)
            self._restart_timeout()

    def _one_step(self, t: float, sigma: Floats, dt: float) -> tuple[Floats, Slope]:
        system = with_noise_of_step(with_present_past(self._system), t, dt)
        return self._method.step(system, t, sigma, dt), partial(sigma_dot, system)

    def _step(self, step: PlannedStep, sigma: Floats, reply: Reply) -> Floats:
        if not (delay := self._delay):
            return self._one_step(step.t, sigma, step.dt)[0]
        own, horizon = delay.past, delay.first.horizon
        if not step.own:
            delay.past = Past.from_arrays(own.arrays(horizon))
        result = delay.take(self._one_step, step.t, sigma, step.dt)
        if step.samples:
            reply.pulls.append(delay.pull(delay.end, result[: self._oscillators]))
            reply.last_sampled_past = None if step.own else delay.past.arrays(horizon)
        delay.past = own
        return result

    def _take_steps(self, request: StepRequest, reply: Reply) -> None:
        sigma, began = request.sigma, process_time()
        if model := request.model:
            self._load_model(model, request.past)
        if self._delay and request.past:
            self._delay.past = Past.from_arrays(request.past)
        p, traced, everyone = [], [], np.array_equal(request.traced, np.arange(len(sigma)))
        try:
            for step in request.steps:
                result = self._step(step, sigma, reply)
                reply.taken += 1
                if step.own:
                    sigma = result
                if step.samples:
                    reply.last_sampled = result
                    p.append(order_parameter(result[: self._oscillators]))
                    traced.append(result if everyone else result[request.traced])
        finally:
            reply.p, reply.traced = np.array(p), np.array(traced)
            if sigma is not request.sigma:
                reply.own = sigma, order_parameter(sigma[: self._oscillators])
                if self._delay:
                    reply.own_past = self._delay.past.arrays(self._delay.first.horizon)
            reply.processor_seconds = process_time() - began


def serve() -> None:
    """Answer requests until the lane's process closes the pipe, or ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the lane's process to handle
    # The pipes move out of the user's way: input() finds nothing, and all output is printed text.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    printing = _Printing(2, "w", closefd=False)
    text = io.TextIOWrapper(
        io.BufferedWriter(printing), "utf-8", "backslashreplace", "\n", line_buffering=True
    )
    sys.stdout = sys.stderr = text
    faulthandler.enable(replies)
    server = _Server(replies)
    try:
        while not isinstance(request := receive(requests), str):
            reply = server.answer(request)
            if not text.closed:
                text.flush()
            if printing.used:
                os.write(2, END_OF_PRINTING)
                reply.printed, printing.used = True, False
            send(replies, reply)
    finally:
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)  # with the processes that the user's code has started
        os._exit(0)  # not waiting for any thread that the user's code has started
