aster_add_folders()
