# yaml-language-server: $schema=../../fixtures.schema.json
# Rename a category in the database, and seed pull writes the new name here.
blog.category:
  - { slug: news, name: News }
  - { slug: releases, name: Releases, parent: [news] }
  - { slug: guides, $was: howtos, name: Guides }
