"""From LLVM's text to machine code, and from that to a function. All use of llvmlite is here."""

import ctypes
import functools
import re
from collections.abc import Callable, Iterable

import llvmlite
import llvmlite.binding as llvm

from nbcm_mesa.compiler.foreign import address

_ADDRESS, _WHOLE = ctypes.c_void_p, ctypes.c_int64
Callback = ctypes.CFUNCTYPE(_WHOLE, _ADDRESS)
_Function = ctypes.CFUNCTYPE(_WHOLE, _ADDRESS, _ADDRESS, Callback, _WHOLE, _WHOLE, _WHOLE)
SIGNATURE = (
    "i64 @run(ptr align 8 dereferenceable({table_bytes}) %table, ptr noalias %arena, ptr %python, "
    "i64 %task, i64 %first, i64 %second)"
)


@functools.cache
def host() -> tuple[str, str, str]:
    """What machine code depends on: the processor, its features, and LLVM's version."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), llvmlite.__version__


def _target() -> llvm.TargetMachine:
    processor, features, _ = host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    placing = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(processor, features, 2, placing, "jitdefault", jit=True)


def machine_code(text: str) -> bytes:
    """No instruction has a fast-math flag, so LLVM keeps every rounding as it is."""
    target = _target()
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(2)
    options.loop_unrolling = options.loop_interleaving = False  # most loops here are short
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    # LLVM would turn some choices back into branches, which chance keeps a processor from guessing.
    text = re.sub(r"(?m)( = select .*)$", r"\1, !unpredictable !{}", str(module))
    return bytes(target.emit_object(llvm.parse_assembly(text, llvm.create_context())))


_LOADED: list[llvm.ExecutionEngine] = []  # each owns the memory of its code


@functools.cache
def function(code: bytes, symbols: Iterable[str]) -> Callable[..., int]:
    """It runs without Python's lock, so threads can share its work."""
    for symbol in symbols:
        llvm.add_symbol(symbol, address(symbol))
    loader = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    loader.add_object_file(llvm.ObjectFileRef.from_data(code))
    loader.finalize_object()
    _LOADED.append(loader)
    return _Function(loader.get_function_address("run"))
