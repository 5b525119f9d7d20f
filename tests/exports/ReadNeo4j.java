import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.util.*;
import org.neo4j.dbms.api.DatabaseManagementServiceBuilder;
import org.neo4j.graphdb.Entity;

/** Opens a store in this process, and writes each element as [ids, properties], times in us. */
public class ReadNeo4j {
    public static void main(String[] arguments) throws Exception {
        var home = Path.of(arguments[0]);
        var service = new DatabaseManagementServiceBuilder(home)
            .loadPropertiesFromFile(home.resolve("conf/neo4j.conf"))
            .build();
        var elements = new ArrayList<Object>();
        try (var transaction = service.database("neo4j").beginTx()) {
            for (var node : transaction.getAllNodes()) {
                elements.add(row(node, node));
            }
            for (var edge : transaction.getAllRelationships()) {
                elements.add(row(edge, edge.getStartNode(), edge.getEndNode()));
            }
        } finally {
            service.shutdown();
        }
        new ObjectMapper().writeValue(new File(arguments[1]), elements);
    }

    static List<Object> row(Entity element, Entity... ends) {
        var properties = new HashMap<>(element.getAllProperties());
        properties.remove("id");
        properties.replaceAll((name, value) -> value instanceof ZonedDateTime time
            ? ChronoUnit.MICROS.between(Instant.EPOCH, time.toInstant()) : value);
        return List.of(Arrays.stream(ends).map(end -> end.getProperty("id")).toList(), properties);
    }
}
