"""These routes find, preview and apply the repairs of a plan that falls short."""

from fastapi import APIRouter

router = APIRouter(tags=["repairs"])
