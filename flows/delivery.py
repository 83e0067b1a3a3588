"""Delivers a message through one of Prefect's blocks.

Prefect has notification blocks for Teams, Slack and webhooks, but none for an SMTP server. So a Secret block that holds
an Apprise URL, such as mailtos://…, is taken too. Apprise is the library that Prefect's own blocks send with.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import get_client
from prefect.blocks.abstract import NotificationBlock, NotificationError
from prefect.blocks.core import Block
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.blocks.system import Secret

from phosplan.flows.messages import Message
from phosplan.models.core.errors import PhosplanError


class DeliveryError(PhosplanError):
    """A message was not delivered. The text holds no URL, since that of a webhook is a secret."""


def configured_blocks() -> list[str]:
    """Return the names of the blocks in PHOSPLAN_NOTIFY."""
    return list(dict.fromkeys(os.environ.get("PHOSPLAN_NOTIFY", "").replace(",", " ").split()))


@contextmanager
def _silence_apprise() -> Iterator[None]:
    """Keep Apprise from logging. It quotes a URL that it cannot use, which may be a password."""
    logger = logging.getLogger("apprise")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


@_silence_apprise()
def deliver(message: Message, name: str) -> None:
    """Send a message through the block called NAME or TYPE/NAME, or raise `DeliveryError`."""
    block = _load_block(name)
    try:
        if isinstance(block, Secret):
            _send_to_apprise_url(message, str(block.get()))
        else:
            _send_to_block(message, block)
    except DeliveryError:
        raise
    except httpx.HTTPStatusError as error:
        raise DeliveryError(f"The webhook answered with the status {error.response.status_code}.") from None
    except NotificationError:
        raise DeliveryError("The service could not be reached, or refused it. Check the block's URL.") from None
    except Exception as error:  # a block may raise anything
        raise DeliveryError(f"Sending failed with {type(error).__name__}. Check the block's URL.") from None


def _load_block(name: str) -> Any:
    slug = _find_slug(name)
    try:
        return Block.load(slug, _sync=True)  # type: ignore[call-arg]
    except Exception as error:  # the error's own text may quote the block's secrets
        advice = "Check its fields, and that the package of its type is installed."
        raise DeliveryError(f"The block cannot be loaded ({type(error).__name__}). {advice}") from None


def _find_slug(name: str) -> str:
    """Return TYPE/NAME of the one block of this name that can send."""
    kind, _, own_name = name.rpartition("/")
    query = {"block_documents": {"name": {"any_": [own_name]}}}
    try:
        with get_client(sync_client=True) as client:
            documents = client.request("POST", "/block_documents/filter", json=query).json()
    except httpx.HTTPError as error:
        raise DeliveryError(f"The Prefect server did not give the block: {error}") from None
    kinds = [
        each["block_type"]["slug"]
        for each in documents
        if each["block_type"]["slug"] == "secret" or "notify" in each["block_schema"]["capabilities"]
    ]
    slugs = sorted(f"{each}/{own_name}" for each in kinds if kind in ("", each))
    if not slugs:
        raise DeliveryError("Prefect has no notification block or Secret of that name. Add one on its Blocks page.")
    if len(slugs) > 1:
        raise DeliveryError(f"Several blocks have that name. Give one of: {', '.join(slugs)}.")
    return slugs[0]


def _send_to_block(message: Message, block: NotificationBlock) -> None:
    if isinstance(block, CustomWebhookNotificationBlock) and not (block.json_data or block.form_data or block.params):
        # With only its URL filled in, the block would post nothing.
        block.json_data = {"text": "{{subject}}\n\n{{body}}"}
    with block.raise_on_failure():
        block.notify(message.body, message.subject)  # type: ignore[unused-coroutine]


def _send_to_apprise_url(message: Message, url: str) -> None:
    from apprise import Apprise, AppriseAsset, NotifyFormat

    sender = Apprise(asset=AppriseAsset(app_id="phosplan", app_desc="phosplan"))
    if not sender.add(url):
        raise DeliveryError("The Secret does not hold a URL like mailtos://HOST?from=ADDRESS&to=ADDRESS.")
    if not sender.notify(message.body, message.subject, body_format=NotifyFormat.TEXT):
        raise DeliveryError("The server could not be reached, or refused it. Check its port, login and addresses.")
