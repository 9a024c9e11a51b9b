export const DEFAULT_PORTS = { postgres: 5432, redis: 6379, mysql: 3306 };
