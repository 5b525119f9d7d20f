import java.io.File;
import java.io.FileInputStream;
import java.util.*;
import org.apache.tinkerpop.gremlin.structure.Element;
import org.apache.tinkerpop.gremlin.structure.io.graphson.GraphSONReader;
import org.apache.tinkerpop.gremlin.tinkergraph.structure.TinkerGraph;
import org.apache.tinkerpop.shaded.jackson.databind.ObjectMapper;

/** Loads a GraphSON file, and writes each element as [ids, properties], with dates in ms. */
public class ReadGraphson {
    public static void main(String[] arguments) throws Exception {
        var graph = TinkerGraph.open();
        GraphSONReader.build().create().readGraph(new FileInputStream(arguments[0]), graph);
        var elements = new ArrayList<Object>();
        graph.vertices().forEachRemaining(v -> elements.add(row(v, v.id())));
        graph.edges().forEachRemaining(
            e -> elements.add(row(e, e.outVertex().id(), e.inVertex().id())));
        new ObjectMapper().writeValue(new File(arguments[1]), elements);
    }

    static List<Object> row(Element element, Object... ids) {
        var properties = new HashMap<String, Object>();
        element.properties().forEachRemaining(p -> properties.put(p.key(), p.value()));
        return List.of(ids, properties);
    }
}
