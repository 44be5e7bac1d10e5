"""Work that is done aside stops when its client hangs up."""

import socket
import time

import pytest

from service.offload import ClientGone, Offloader


def test_a_call_is_given_up_when_its_client_has_gone_and_the_next_one_works():
    offloader = Offloader()
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            assert offloader.call(abs, -1, client=ours) == 1
        with pytest.raises(ClientGone):
            offloader.call(time.sleep, 600, client=ours)
    assert offloader.call(abs, -2) == 2
