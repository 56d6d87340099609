SET foreign_key_checks = 0;
CREATE TABLE `seed_hooks` (
  `table_name` varchar(255) NOT NULL,
  `scope` varchar(255) NOT NULL,
  `file` longtext NOT NULL,
  `checksum` varchar(255) NOT NULL,
  `up_checksum` varchar(255) NOT NULL,
  `down_sql` longtext NOT NULL,
  `position` int(11) NOT NULL,
  `ran_at` varchar(255) NOT NULL,
  PRIMARY KEY (`table_name`,`scope`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `seed_hooks` VALUES ('shop_item','generic','sql/shop/item.sql','918f3b5549c5b163ef75eec0c2b5ebc82ecc25303ccf0982a25f61ed8a056b5d','58e798119ea0ae4455f0eef947972fc6a55d26740124e6cf4a5eb79b98338691','drop view shop_names;',1,'2026-12-20T08:56:33.012Z');
CREATE TABLE `seed_meta` (
  `name` varchar(255) NOT NULL,
  `value` longtext NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `seed_meta` VALUES ('format','1');
CREATE TABLE `seed_migrations` (
  `app` varchar(255) NOT NULL,
  `name` varchar(255) NOT NULL,
  `position` int(11) NOT NULL,
  `applied_at` varchar(255) NOT NULL,
  PRIMARY KEY (`app`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `seed_migrations` VALUES ('shop','0001_initial',1,'2026-12-20T08:56:32.990Z');
CREATE TABLE `seed_rows` (
  `table_name` varchar(255) NOT NULL,
  `row_key` varchar(255) NOT NULL,
  `content` longtext NOT NULL,
  `installed` int(11) NOT NULL,
  PRIMARY KEY (`table_name`,`row_key`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `seed_rows` VALUES ('shop_item','d8d524ab5ac3d6aba3c649cab3c22e92fd9d6e91c1ffde4e15a54d890fd2706b','{\"values\":{\"id\":\"1\",\"name\":\"Milk\",\"price\":\"9.50\",\"added\":\"2026-01-02 03:04:05\",\"sold\":\"1\",\"details\":\"null\",\"code\":\"AP8=\",\"like_id\":\"1\"},\"lists\":{\"tags\":[\"1\"]}}',1);
INSERT INTO `seed_rows` VALUES ('shop_tag','d8d524ab5ac3d6aba3c649cab3c22e92fd9d6e91c1ffde4e15a54d890fd2706b','{\"values\":{\"id\":\"1\",\"slug\":\"drink\"}}',1);
INSERT INTO `seed_rows` VALUES ('shop_tag','f96005dab28b76275ebd2fd4fe4c6d9d4daba1e3d39b1c9ae91e3494ea5bc956','{\"values\":{\"id\":\"2\",\"slug\":\"retired\"}}',1);
CREATE TABLE `seed_tables` (
  `table_name` varchar(255) NOT NULL,
  `app` varchar(255) NOT NULL,
  `migration` varchar(255) NOT NULL,
  `announced` int(11) NOT NULL,
  PRIMARY KEY (`table_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `seed_tables` VALUES ('shop_item','shop','0001_initial',1);
INSERT INTO `seed_tables` VALUES ('shop_item_tags','shop','0001_initial',1);
INSERT INTO `seed_tables` VALUES ('shop_tag','shop','0001_initial',1);
CREATE TABLE `shop_item` (
  `id` int(11) NOT NULL,
  `name` varchar(50) NOT NULL,
  `price` decimal(6,2) DEFAULT NULL,
  `added` datetime DEFAULT NULL,
  `sold` tinyint(1) DEFAULT NULL,
  `details` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL CHECK (json_valid(`details`)),
  `code` blob DEFAULT NULL,
  `like_id` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `shop_item_like_id_foreign` (`like_id`),
  CONSTRAINT `shop_item_like_id_foreign` FOREIGN KEY (`like_id`) REFERENCES `shop_item` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;
INSERT INTO `shop_item` VALUES (1,'Edited',9.50,'2026-01-02 03:04:05',1,'null',0x00FF,1);
CREATE TABLE `shop_item_tags` (
  `item_id` int(11) NOT NULL,
  `tag_id` int(10) unsigned NOT NULL,
  PRIMARY KEY (`item_id`,`tag_id`),
  KEY `shop_item_tags_tag_id_foreign` (`tag_id`),
  CONSTRAINT `shop_item_tags_item_id_foreign` FOREIGN KEY (`item_id`) REFERENCES `shop_item` (`id`),
  CONSTRAINT `shop_item_tags_tag_id_foreign` FOREIGN KEY (`tag_id`) REFERENCES `shop_tag` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;
INSERT INTO `shop_item_tags` VALUES (1,1);
CREATE TABLE `shop_tag` (
  `id` int(10) unsigned NOT NULL AUTO_INCREMENT,
  `slug` varchar(20) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `shop_tag_slug_unique` (`slug`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4;
INSERT INTO `shop_tag` VALUES (1,'drink');
INSERT INTO `shop_tag` VALUES (2,'retired');
CREATE VIEW shop_names AS SELECT name FROM shop_item;
SET foreign_key_checks = 1;
