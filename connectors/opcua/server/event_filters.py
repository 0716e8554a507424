"""Making asyncua's event filters pass what an alarm viewer expects."""

from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import WhereClauseEvaluator

from surgewise.connectors.opcua.node_ids import node_id

Ids = ua.ObjectIds
_BRACKETS = [node_id(kind) for kind in (Ids.RefreshStartEventType, Ids.RefreshEndEventType)]
_ALARM_TYPES = [
    node_id(kind)
    for kind in (
        Ids.BaseEventType,
        Ids.ConditionType,
        Ids.AcknowledgeableConditionType,
        Ids.AlarmConditionType,
    )
]


class AlarmFilter(WhereClauseEvaluator):  # type: ignore[misc]
    """asyncua's knows no subtypes, reads ActiveState/Id as ActiveState, and drops what it cannot judge."""

    def eval(self, event: Any) -> bool:
        if not self.elements or event.EventType in _BRACKETS:  # These pass any filter (Part 9, 4.5).
            return True
        try:
            return bool(self._eval_el(0, event))
        except Exception:  # noqa: BLE001
            return True  # An alarm too many is better than a viewer that stays empty.

    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            return self._eval_op(element.FilterOperands[0], event) in _ALARM_TYPES
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Any) -> Any:
        if isinstance(op, ua.SimpleAttributeOperand):
            return event.to_event_fields([op])[0].Value
        return super()._eval_op(op, event)
