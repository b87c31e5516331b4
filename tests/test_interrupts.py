import ctypes
import os
import signal
import sys

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest

from shark_bayes.cli.interrupts import hold_interrupts_in_callbacks


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_in_a_callback_of_llvm_arrives_once_it_has_returned():
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    module = llvm.parse_assembly("define i32 @one() { ret i32 1 }")
    engine = llvm.create_mcjit_compiler(module, llvm.Target.from_default_triple().create_target_machine())
    compiled = []

    def keep(module, code):
        signal.raise_signal(signal.SIGINT)
        compiled.append(code)

    def compile_and_go_on():
        engine.finalize_object()
        compiled.append("went on")

    engine.set_object_cache(keep)
    hold_interrupts_in_callbacks()
    with pytest.raises(KeyboardInterrupt):
        compile_and_go_on()
    assert [type(each) for each in compiled] == [bytes]
    assert sys.getprofile() is None


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_in_compiled_code_arrives_once_its_arrays_are_returned():
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))

    @numba.njit
    def numbers_and_catch(number):
        send(number)
        return np.ones(3), np.zeros(3)

    def project_and_go_on():
        numbers_and_catch(int(signal.SIGINT))[0].sum()

    hold_interrupts_in_callbacks()
    with pytest.raises(KeyboardInterrupt):
        project_and_go_on()


def test_ctrl_c_elsewhere_arrives_at_once():
    hold_interrupts_in_callbacks()
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_an_ignored_ctrl_c_stays_ignored():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    hold_interrupts_in_callbacks()
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
