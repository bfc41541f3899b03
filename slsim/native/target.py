"""The processor and operating system that machine code is made for."""

import os
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm


class Target(NamedTuple):
    triple: str
    processor: str = ""
    features: str = ""

    def machine(self) -> Any:
        """Make LLVM's description of this target."""
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        return llvm.Target.from_triple(self.triple).create_target_machine(
            self.processor, self.features, opt=3, reloc="static", codemodel="jitdefault", jit=True
        )


@cache
def host() -> Target:
    """Find the target that this process runs on. SLSIM_BASELINE=1 keeps to what all processors of its kind can do."""
    if os.environ.get("SLSIM_BASELINE") == "1":
        return Target(llvm.get_process_triple(), "generic")
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on some systems
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)
