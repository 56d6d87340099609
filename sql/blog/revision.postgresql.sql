-- seed:run on-change
CREATE FUNCTION blog_keep_title() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO blog_revision (post_id, title) VALUES (old.id, old.title);
  RETURN new;
END $$;

CREATE TRIGGER blog_keep_title AFTER UPDATE ON blog_post
FOR EACH ROW WHEN (old.title <> new.title) EXECUTE FUNCTION blog_keep_title();

-- seed:down
DROP FUNCTION blog_keep_title() CASCADE;
