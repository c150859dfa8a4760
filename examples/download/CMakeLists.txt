aster_service(download INTERFACE IDownload.aidl SOURCES download.c BLOCK NET)
