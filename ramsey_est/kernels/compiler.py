"""From a kernel, with all that it calls but other parts, to machine code that needs no numba."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding

from ramsey_est.kernels.linking import in_llvm
from ramsey_est.kernels.plan import SYMBOL
from ramsey_est.kernels.target import target_machine


def machine_code(function: Callable[..., Any]) -> bytes:
    """An object file in which `function` is called `SYMBOL`. Its annotations give its types."""
    name, sources = in_llvm(function)
    machine, module = target_machine(), binding.parse_assembly(sources[0])
    for source in sources[1:]:
        module.link_in(binding.parse_assembly(source))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and not each.name.startswith("llvm."):
            each.linkage = "external" if each.name == name else "internal"
    module.get_function(name).name = SYMBOL
    module.verify()

    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False  # the kernels do their own
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    for each in (*module.functions, *module.global_variables):
        # This would work now, and crash the next run.
        if each.is_declaration and each.name.startswith(("numba", "NRT", "Py", "_Py", "_ZN")):
            raise TypeError(f"{function.__name__} needs {each.name}, which no kernel may use.")
    return machine.emit_object(module)
