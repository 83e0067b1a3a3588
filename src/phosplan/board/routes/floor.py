"""These routes give the lists for the shop floor, and the downloads."""

from fastapi import APIRouter

router = APIRouter(tags=["floor"])
