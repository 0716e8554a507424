"""Making asyncua's event filters pass what an alarm viewer expects."""

from asyncua import ua

from surgewise.connectors.opcua.node_ids import node_id

Ids = ua.ObjectIds
_ALARM_SUPERTYPES = [
    node_id(kind) for kind in (Ids.BaseEventType, Ids.ConditionType, Ids.AcknowledgeableConditionType)
]


def widen_event_filter(where: ua.ContentFilter) -> None:
    """Let OfType match subtypes, and let the events that bracket a refresh pass any filter (Part 9, 4.5)."""
    elements = where.Elements
    if not elements:
        return
    for index, element in enumerate(elements):
        if element.FilterOperator == ua.FilterOperator.OfType and _names_a_supertype(element):
            elements[index] = _is_one_of(Ids.AlarmConditionType)
    # The first element is the root. It moves to the end, so that the others keep their numbers.
    either = [ua.ElementOperand(len(elements)), ua.ElementOperand(len(elements) + 1)]
    elements += [_is_one_of(Ids.RefreshStartEventType, Ids.RefreshEndEventType), elements[0]]
    elements[0] = ua.ContentFilterElement(ua.FilterOperator.Or, either)


def _names_a_supertype(element: ua.ContentFilterElement) -> bool:
    return any(
        isinstance(operand, ua.LiteralOperand) and operand.Value.Value in _ALARM_SUPERTYPES
        for operand in element.FilterOperands or ()
    )


def _is_one_of(*kinds: int) -> ua.ContentFilterElement:
    event_type = ua.SimpleAttributeOperand(
        node_id(Ids.BaseEventType), [ua.QualifiedName("EventType")], ua.AttributeIds.Value
    )
    literals = [ua.LiteralOperand(ua.Variant(node_id(kind))) for kind in kinds]
    return ua.ContentFilterElement(ua.FilterOperator.InList, [event_type, *literals])
