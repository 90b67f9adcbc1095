"""What the kernels are compiled for: this processor, unless the environment says otherwise."""

import os
from typing import Any

from llvmlite import binding


def _features(name: str) -> str:
    if "NUMBA_CPU_FEATURES" in os.environ or name.lower() == "generic":
        return os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features.update({each: False for each in features if each.startswith("avx")})
    return features.flatten()


PUBLIC_NUMBA = os.environ.get("RAMSEY_EST_PUBLIC_NUMBA", "0") not in ("", "0")
TRIPLE = binding.get_process_triple()
CPU_NAME = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
CPU_FEATURES = _features(CPU_NAME)
# With AVX-512 the registers hold 32 rows of lanes. Elsewhere they hold 8, so tiles must be smaller.
MANY_REGISTERS = "+avx512f" in CPU_FEATURES.split(",")


def target_machine() -> Any:
    """With the settings that numba gives its own, under which code runs where it is loaded."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(TRIPLE)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        CPU_NAME, CPU_FEATURES, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
