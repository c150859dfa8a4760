aster_service(otp INTERFACE IOtp.aidl SOURCES otp.c enrolment.c BLOCK WINDOW 256K)
