"""Which of RayPoly's jobs a scene is set up for."""

import bpy

from ..properties.optic import is_optic
from ..properties.rays import is_source

_ALWAYS_SET = {"rna_type", "name", "version", "viewpoints", "above_horizon"}


def job_held(scene: bpy.types.Scene) -> str:
    """A key of the scene's Job setting."""
    if any(is_source(obj) and obj.raypoly_rays.pattern == "SCANNER" for obj in scene.objects):
        return "SCAN"
    if scene.raypoly.detector or any(map(is_optic, scene.objects)):
        return "OPTICS"
    if scene.is_property_set("raypoly_survey"):
        survey = scene.raypoly_survey
        names = set(survey.bl_rna.properties.keys()) - _ALWAYS_SET
        if survey.viewpoints or any(map(survey.is_property_set, names)):
            return "MEASURE"
    return "CAST"
