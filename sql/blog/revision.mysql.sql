-- seed:run on-change
DELIMITER //
CREATE TRIGGER blog_keep_title AFTER UPDATE ON blog_post FOR EACH ROW
BEGIN
  IF old.title <> new.title THEN
    INSERT INTO blog_revision (post_id, title) VALUES (old.id, old.title);
  END IF;
END//
DELIMITER ;

-- seed:down
DROP TRIGGER blog_keep_title;
