"""These routes take an export, let a user correct it, and plan from it."""

from fastapi import APIRouter

router = APIRouter(tags=["imports"])
