"""The attractors of maps. docs/maps.md says what each label rests on."""
