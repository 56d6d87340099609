"""The manage.py of a stock Django project, on the database in DATABASE_URL."""
import os
import urllib.parse

from django.conf import settings
from django.core.management import execute_from_command_line

url = urllib.parse.urlparse(os.environ['DATABASE_URL'])
if url.scheme == 'sqlite':
    database = {'ENGINE': 'django.db.backends.sqlite3', 'NAME': url.path}
else:
    database = {
        'ENGINE': 'django.db.backends.' + ('mysql' if url.scheme == 'mysql' else 'postgresql'),
        'NAME': url.path[1:],
        'USER': url.username,
        'PASSWORD': urllib.parse.unquote(url.password or ''),
        'HOST': url.hostname,
        'PORT': url.port or '',
    }

settings.configure(
    INSTALLED_APPS=['django.contrib.contenttypes', 'django.contrib.auth'],
    DATABASES={'default': database},
    SECRET_KEY='not secret',
    USE_TZ=True,
)
execute_from_command_line()
