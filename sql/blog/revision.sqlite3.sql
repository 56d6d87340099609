-- seed:run on-change
CREATE TRIGGER blog_keep_title AFTER UPDATE ON blog_post WHEN old.title <> new.title
BEGIN
  INSERT INTO blog_revision (post_id, title) VALUES (old.id, old.title);
END;

-- seed:down
DROP TRIGGER blog_keep_title;
