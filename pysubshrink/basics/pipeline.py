"""A Numba pipeline that compiles kernels in about half the time of the standard one.

Numba optimises each function and turns it into machine code, and then does both again inside every
caller. It also spreads a NamedTuple of twenty arrays over 150 arguments at each call. Here a step
is only translated, the kernel is optimised once with all its steps, and NamedTuples go by address.

This builds on Numba's inner classes, so jit.py uses it only with versions that are known to fit.
"""

from collections import defaultdict
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.codegen import JITCodeLibrary, ll
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import models, register_default
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

# A step with more LLVM instructions than this is never pasted into its callers: the time that it
# takes to optimise a function grows faster than its length.
LARGE = 600

Route = tuple[int, ...]  # an argument's position, then a field's, then that of a field within it


def _goes_by_address(numba_type: Any) -> bool:
    """Only this package's NamedTuples do: other code in the process is compiled as ever."""
    if not isinstance(numba_type, types.NamedTuple):
        return False
    return bool(numba_type.instance_class.__module__.startswith("pysubshrink."))


class _ByAddress(models.TupleModel):
    """A tuple that is passed as a pointer. It is copied only if it has no address yet."""

    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return getattr(value, "address", None) or cgutils.alloca_once_value(builder, value)

    def from_argument(self, builder: Any, value: Any) -> Any:
        return _load(builder, value)


def _load(builder: Any, address: Any) -> Any:
    value = builder.load(address)
    value.address = address
    return value


@register_default(types.NamedTuple)
def _model_of(manager: Any, numba_type: Any) -> Any:
    return (_ByAddress if _goes_by_address(numba_type) else models.TupleModel)(manager, numba_type)


class _Lower(Lower):
    """Reads the fields that a function uses once, on entry, and keeps no copies of them."""

    def pre_lower(self) -> None:
        super().pre_lower()
        assigned = defaultdict(list)
        for block in self.blocks.values():
            for statement in block.find_insts(ir.Assign):
                assigned[statement.target.name].append(statement.value)
        self._sources = {name: values[0] for name, values in assigned.items() if len(values) == 1}
        routes = {name: route for name in self._sources if (route := self._route(name))}
        fields = {route: self._read(route) for route in sorted(set(routes.values()))}
        self._fixed = {name: fields[route] for name, route in routes.items()}

    def _route(self, name: str) -> Route:
        """Where among the NamedTuple arguments a variable always points. Empty if nowhere."""
        source = self._sources.get(name)
        if isinstance(source, ir.Arg):
            given = self.fndesc.argtypes[source.index]
            return (source.index,) if _goes_by_address(given) and given == self.typeof(name) else ()
        if isinstance(source, ir.Var) and self.typeof(source.name) == self.typeof(name):
            return self._route(source.name)
        if isinstance(source, ir.Expr) and source.op == "getattr":
            owner = self.typeof(source.value.name)
            if _goes_by_address(owner) and source.attr in owner.fields:
                place = owner.fields.index(source.attr)
                if owner[place] == self.typeof(name) and (route := self._route(source.value.name)):
                    return (*route, place)
        return ()

    def _read(self, route: Route) -> Any:
        whole = self.fnargs[route[0]]
        if len(route) == 1:
            return whole
        return _load(self.builder, cgutils.gep_inbounds(self.builder, whole.address, 0, *route[1:]))

    def lower_inst(self, inst: Any) -> None:
        is_fixed = isinstance(inst, ir.Assign) and inst.target.name in self._fixed
        if not (is_fixed or isinstance(inst, ir.Del)):  # kernels own no memory to release
            super().lower_inst(inst)

    def loadvar(self, name: str) -> Any:
        return self._fixed[name] if name in self._fixed else super().loadvar(name)

    def _alloca_var(self, name: str, fetype: Any) -> None:
        if name not in self._fixed:
            super()._alloca_var(name, fetype)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Leave it to the optimisation of the whole kernel, which has the same passes."""
        ll_module.data_layout = str(self._codegen.target_data)


class _StepLibrary(_Library):
    """A step's code as it was translated. It becomes machine code only as part of a kernel."""

    @cached_property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if sum(len(block.instructions) for block in function.blocks) > LARGE:
                function.attributes.discard("alwaysinline")
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def needs(self) -> list[Any]:
        return list(self._linking_libraries)


class _KernelLibrary(_Library):
    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            if isinstance(library, _StepLibrary):
                for callee in library.needs():
                    self.add_linking_library(callee)

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks Python's arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        # LLVM moves a private function into its only caller, where it would copy a shared one.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        options = ll.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = False  # a third of LLVM's time; vector loops are still interleaved
        builder = ll.create_pass_builder(self._codegen._tm, options)  # noqa: SLF001
        builder.getModulePassManager().run(self._final_module, builder)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "pysubshrink_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> bool:
        kind = _StepLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return bool(super().run_pass(state))


class Pipeline(CompilerBase):
    """Numba's passes, with the last translation replaced."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if each is NativeLowering else each, description)
            for each, description in manager.passes
        ]
        manager.finalize()
        return [manager]
