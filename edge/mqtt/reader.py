"""Incoming messages, read without paho's own message objects.

For every message paho builds a lock and the whole table of MQTT 5 properties, which takes about as long
as parsing a summary. This is the one place that reaches into paho. Should it ever stop calling
`_handle_publish`, messages still arrive through `on_message`, only slower.
"""

from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode

_QOS_AND_RETAIN, _QOS_1 = 0b111, 0b010


class Received(NamedTuple):
    topic: str
    payload: bytes | bytearray
    retained: bool = False
    mid: int = 0  # 0 if it needs no acknowledgement


class ReadingClient(paho.Client):
    """Appends to the list that is its user data."""

    def _handle_publish(self) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        topic_end = 2 + int.from_bytes(packet[:2])
        mid_end = topic_end + 2
        usual = self._manual_ack and self._in_packet["command"] & _QOS_AND_RETAIN == _QOS_1
        if not (usual and self.protocol == paho.MQTTv5 and packet[mid_end] == 0):  # 0 properties
            return super()._handle_publish()
        topic, mid = packet[2:topic_end].decode(errors="replace"), int.from_bytes(packet[topic_end:mid_end])
        self.user_data_get().append(Received(topic, packet[mid_end + 1 :], False, mid))
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def on_message(_client: Any, inbox: list[Received], message: paho.MQTTMessage) -> None:
    try:
        topic = message.topic
    except UnicodeDecodeError:
        topic = ""
    inbox.append(Received(topic, message.payload, bool(message.retain), message.mid))
