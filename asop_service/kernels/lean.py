"""Numba's lowering to LLVM code, with half the instructions, for functions that count no references.

Numba keeps each variable in memory, copies an array's whole description at each subscript, and leaves LLVM to undo it
all. Writing, parsing and undoing that is most of the wait for a first answer. Anything unusual takes Numba's own way.
"""

from collections import Counter, defaultdict
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import analysis, cgutils, ir, ir_utils, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import BaseNativeLowering
from numba.np.arrayobj import load_item, store_item

_WHOLE = llvm.IntType(64)


class _FoldingBuilder(llvm.IRBuilder):
    def extract_value(self, aggregate: Any, index: Any, name: str = "") -> Any:
        """A member that this function put in is taken as it was."""
        source, path = aggregate, list(index) if isinstance(index, list | tuple) else [index]
        while len(path) == 1 and isinstance(source, llvm.InsertValue) and len(source.indices) == 1:
            if source.indices[0] == path[0]:
                return source.value
            source = source.aggregate
        return super().extract_value(aggregate, index, name)


class _Lower(lowering.Lower):
    def setup_function(self, descriptor: Any) -> None:
        super().setup_function(descriptor)
        self.builder.__class__ = _FoldingBuilder

    def _find_singly_assigned_variable(self) -> None:
        """These need no memory: they are assigned once, in a block that runs, and is lowered, before any that reads."""
        assigned = [
            (label, each.target.name) for label, block in self.blocks.items() for each in block.find_insts(ir.Assign)
        ]
        counts, readers = Counter(name for _, name in assigned), defaultdict(list)
        for label, names in analysis.compute_use_defs(self.blocks).usemap.items():
            for name in names:
                readers[name].append(label)
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        self._blk_local_varmap: dict[str, Any] = {}
        self._singly_assigned_vars = {
            name
            for label, name in assigned
            if counts[name] == 1 and all(label < each and label in dominators.get(each, ()) for each in readers[name])
        } - analysis.must_use_alloca(self.blocks)

    def _entry(self, array: Any, index: Any) -> Any:
        """The address of the number that a subscript names, if it is that plain."""
        kind, by = self.typeof(array.name), self.typeof(index.name)
        kinds = list(by) if isinstance(by, types.BaseTuple) else [by]
        is_plain = isinstance(kind, types.Array) and isinstance(kind.dtype, types.Number) and kind.layout == "C"
        if not (is_plain and [types.unliteral(each) for each in kinds] == [types.int64] * kind.ndim and kind.ndim):
            return None
        builder, model, value = self.builder, self.context.data_model_manager[kind], self.loadvar(array.name)
        indices = self.loadvar(index.name)
        shape, offset = model.get(builder, value, "shape"), None
        for axis, at in enumerate(
            cgutils.unpack_tuple(builder, indices) if isinstance(by, types.BaseTuple) else [indices]
        ):
            length = builder.extract_value(shape, axis)
            at = builder.select(builder.icmp_signed("<", at, _WHOLE(0)), builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(model.get(builder, value, "data"), [offset])

    def lower_getitem(self, wanted: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._entry(array, index)) is None:
            return super().lower_getitem(wanted, expression, array, index, signature)
        value = load_item(self.context, self.builder, signature.args[0], address)
        return self.context.cast(self.builder, value, signature.args[0].dtype, wanted)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = signature.args[0]
        if not isinstance(signature.args[2], types.Number) or (address := self._entry(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        return store_item(self.context, self.builder, kind, self._cast_var(value, kind.dtype), address)

    def _counter(self, span: Any) -> Any:
        """The iterator of a range that has no step, and so needs no division to count it."""
        made = ir_utils.guard(ir_utils.get_definition, self.func_ir, span)
        is_call = isinstance(made, ir.Expr) and made.op == "call" and len(made.args) < 3 and not made.vararg
        if not (is_call and getattr(self.typeof(made.func.name), "typing_key", None) is range):
            return None
        if self.typeof(span.name) != types.range_state64_type:
            return None
        builder, models = self.builder, self.context.data_model_manager
        start, stop = (
            models[types.range_state64_type].get(builder, self.loadvar(span.name), each) for each in ("start", "stop")
        )
        model = models[types.range_iter64_type]
        places = {"iter": start, "count": builder.sub(stop, start)}
        members = {name: cgutils.alloca_once_value(builder, value) for name, value in places.items()}
        counter = model.get_value_type()(llvm.Undefined)
        for name, value in (members | {"stop": stop, "step": _WHOLE(1)}).items():
            counter = model.set(builder, counter, value, name)
        return counter

    def lower_expr(self, wanted: Any, expression: Any) -> Any:
        counter = self._counter(expression.value) if expression.op == "getiter" else None
        return super().lower_expr(wanted, expression) if counter is None else counter

    def _lower_call_normal(self, function: Any, expression: Any, signature: Any) -> Any:
        """A callee writes any exception straight into its caller's place for one."""
        callee = function.dispatcher.overloads.get(signature.args) if isinstance(function, types.Dispatcher) else None
        if (
            callee is None
            or isinstance(signature.return_type, types.Optional)
            or hasattr(self.builder, "_in_try_block")
        ):
            return super()._lower_call_normal(function, expression, signature)
        context, builder, descriptor = self.context, self.builder, callee.fndesc
        given = self.fold_call_args(function, signature, expression.args, expression.vararg, expression.kws)
        declared = context.declare_function(builder.module, descriptor)
        result = cgutils.alloca_once(builder, self.call_conv.get_return_type(descriptor.restype).pointee)
        flat = context.get_arg_packer(descriptor.argtypes).as_arguments(builder, given)
        code = builder.call(declared, [result, self.call_conv._get_excinfo_argument(builder.function), *flat])
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", code, code.type(0))):
            builder.ret(code)
        context.add_linking_libs([callee.library])
        return context.get_returned_value(builder, descriptor.restype, builder.load(result))


@register_pass(mutates_CFG=False, analysis_only=False)
class LeanLowering(BaseNativeLowering):
    """In place of Numba's passes that mark where each variable dies, and that lower."""

    _name = "asop_lean_lowering"
    lowering_class = _Lower
